"""What the distributions take. Batch axes come first, and the axes of one event last."""

from typing import Annotated, TypeAlias

from zoo.arrays import Array

Batch: TypeAlias = Annotated[float | Array, "..."]
Vectors: TypeAlias = Annotated[Array, "...", "element"]
Matrices: TypeAlias = Annotated[Array, "...", "element", "element"]
Present: TypeAlias = Annotated[bool | Array, "...", "element"]
Shares: TypeAlias = Annotated[Array, "...", "bin"]
Cells: TypeAlias = Annotated[Array, "...", "year", "bin"]
States: TypeAlias = Annotated[Array, "...", "year", "state"]
