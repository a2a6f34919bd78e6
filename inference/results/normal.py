"""The joint normal distribution of fixed and random effects that a Laplace fit implies."""

from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from inference.arrays import owned
from inference.model.joint import Joint
from inference.problem import Problem
from inference.sparse.structure import structure_of


@dataclass(frozen=True, eq=False)
class JointNormal:
    """θ is normal about its estimate, and u given θ is normal about a mode that moves with θ.

    Everything is on the real line, with held elements left out and shared ones counted once.

    Attributes
    ----------
    theta, u
        The estimates of the fixed and random effects.
    names
        The element that each stands for, fixed effects first.
    hessian, covariance
        The objective's Hessian in θ, and its inverse with any boundary taken as known.
    inner_hessian
        The joint density's Hessian in u.
    sensitivity
        The derivative of the mode of u in θ.
    """

    theta: np.ndarray
    u: np.ndarray
    names: tuple[str, ...]
    hessian: np.ndarray
    covariance: np.ndarray
    inner_hessian: sparse.csr_array
    sensitivity: np.ndarray

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, owned(getattr(self, field.name)))

    @property
    def precision(self) -> sparse.csr_array:
        """The joint precision of (θ, u), in the order of `names`."""
        across = -(self.inner_hessian @ self.sensitivity)
        across[np.abs(across) < 1e-13 * np.abs(across).max(axis=0, initial=0.0)] = 0.0
        corner = self.hessian - self.sensitivity.T @ across
        blocks = [[corner, across.T], [across, self.inner_hessian]]
        return sparse.block_array([list(map(sparse.csr_array, row)) for row in blocks]).tocsr()

    def sample(self, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Draws of θ and of u, one to a row."""
        rng = np.random.default_rng(seed)
        scale = np.sqrt(np.diag(self.covariance))
        unit = np.where(scale > 0, scale, 1.0)
        values, vectors = np.linalg.eigh(self.covariance / np.outer(unit, unit))
        root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
        moves = rng.standard_normal((count, len(self.theta))) @ root.T
        u = self.u + moves @ self.sensitivity.T
        if len(self.u):
            structure = structure_of(self.inner_hessian.astype(bool))
            cells = structure.compression.rows, structure.compression.columns
            factor = structure.factorise(self.inner_hessian[cells])
            u += factor.correlate(rng.standard_normal((len(self.u), count))).T
        return self.theta + moves, u

    def draws(self, problem: Problem, count: int, seed: int) -> dict[str, np.ndarray]:
        """Draws of every latent and deterministic site, along a new first axis."""
        joint = Joint(problem)
        values = joint.compile(joint.values, light=True)
        rows = [
            np.asarray(values(joint.fixed.expand(theta), joint.random.expand(u), joint.arguments))
            for theta, u in zip(*self.sample(count, seed), strict=True)
        ]
        return joint.reported.unpack(np.array(rows))
