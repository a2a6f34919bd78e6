"""Array types that name their axes. An array is NumPy's in the data, and JAX's in a model."""

from typing import Annotated, TypeAlias

import jax
import numpy as np

Array: TypeAlias = np.ndarray | jax.Array
Scalar: TypeAlias = float | Array
Values: TypeAlias = Annotated[float | Array, "any shape that broadcasts"]
Vector: TypeAlias = Annotated[Array, "element"]
ByYear: TypeAlias = Annotated[Array, "year"]
ByAge: TypeAlias = Annotated[Array, "...", "age"]
ByYearAge: TypeAlias = Annotated[Array, "year", "age"]
Keys: TypeAlias = Annotated[np.ndarray, "whole numbers that pick from a vector, or -1 for none"]
ByBin: TypeAlias = Annotated[Array, "...", "age or length"]
ByFleet: TypeAlias = Annotated[Array, "fleet"]
ByFleetAge: TypeAlias = Annotated[Array, "fleet", "age"]
ByState: TypeAlias = Annotated[Array, "state"]
Matrix: TypeAlias = Annotated[Array, "element", "element"]
