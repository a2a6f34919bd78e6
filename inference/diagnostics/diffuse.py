"""A wide density for random effects that have none, so that they can be forecast from no data."""

from typing import Any

import numpy as np

from inference.marginal.derivatives import Derivatives
from inference.marginal.hessian import InnerHessian
from inference.marginal.objective import Marginal, Point
from inference.model.joint import Joint

SD = 10.0
"""As in SAM, the density is Normal(0, 10²). It is wider for an estimate beyond twice that."""


class DiffuseMarginal(Marginal):
    """The marginal objective at one θ, with that density added outside the compiled code."""

    def __init__(self, joint: Joint, u: np.ndarray) -> None:
        super().__init__(joint)
        packing = joint.random.packing
        flat = packing.pack({name: name in joint.problem.flat for name in packing.shapes})
        precision = flat[joint.random.first] / np.maximum(SD, np.abs(u) / 2) ** 2
        self.derivatives = _Derivatives(joint, precision)
        self._wide = _Hessian(InnerHessian(self.derivatives, *joint.start), precision)

    @property
    def hessian(self) -> Any:
        return self._wide

    def _predict(self, theta: np.ndarray, near: Point) -> np.ndarray:
        return near.u


class _Derivatives(Derivatives):
    third = False

    def __init__(self, joint: Joint, precision: np.ndarray) -> None:
        super().__init__(joint)
        self.precision = precision

    def slope(self, theta: np.ndarray, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, outer, inner = super().slope(theta, u)
        return value + float(self.precision @ u**2) / 2, outer, inner + self.precision * u


class _Hessian:
    def __init__(self, plain: InnerHessian, precision: np.ndarray) -> None:
        self.plain, self.precision, self.structure = plain, precision, plain.structure

    def entries(self, theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        entries, self.structure = self.plain.entries(theta, u), self.plain.structure
        compression = self.structure.compression
        return entries + compression.diagonal * self.precision[compression.rows]
