"""A wide density for random effects that have none, so that they can be forecast from no data."""

from typing import Any

import numpy as np

from inference.derivatives import Derivatives
from inference.hessian import InnerHessian
from inference.joint import Joint
from inference.marginal import Marginal

SD = 10.0
"""As in SAM, the density is Normal(0, 10²). It is wider for an estimate beyond twice that."""


class DiffuseMarginal(Marginal):
    """The marginal objective with that density added outside the compiled code. No gradient."""

    def __init__(self, joint: Joint, u: np.ndarray) -> None:
        super().__init__(joint)
        packing = joint.random.packing
        flat = packing.pack({name: name in joint.problem.flat for name in packing.shapes})
        precision = flat[joint.random.first] / np.maximum(SD, np.abs(u) / 2) ** 2
        self._wide = _Hessian(self.derivatives, *joint.start)
        self.derivatives = _Derivatives(joint)
        self._wide.precision = self.derivatives.precision = precision

    @property
    def hessian(self) -> InnerHessian:
        return self._wide


class _Derivatives(Derivatives):
    precision: np.ndarray

    def slope(self, theta: np.ndarray, u: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        value, outer, inner = super().slope(theta, u)
        return value + float(self.precision @ u**2) / 2, outer, inner + self.precision * u


class _Hessian(InnerHessian):
    precision: np.ndarray

    def entries(self, *args: Any, **kwargs: Any) -> np.ndarray:
        self._depth = getattr(self, "_depth", 0) + 1
        entries = super().entries(*args, **kwargs)
        self._depth -= 1
        if self._depth:  # it called itself, on a wider pattern
            return entries
        compression = self.structure.compression
        return entries + compression.diagonal * self.precision[compression.rows]
