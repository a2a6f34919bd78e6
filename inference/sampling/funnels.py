"""Build the sampler's change of variables from a Laplace fit, and from walks along its funnels."""

import numpy as np
from scipy import sparse

from inference.marginal.objective import LOOSE, Marginal, Point
from inference.sampling.basis import BandedBasis, DenseBasis, choose_basis
from inference.sampling.transport import Transport, plain

MOST_FUNNELS = 8
LEAST_STRENGTH = 0.3
"""The variance of an element of θ times its effect on log det H, below which it is no funnel."""
STOPS = np.array([[1.5, 3.0, 5.0, 7.5, 10.0], [-1.5, -3.0, -5.0, -7.5, -10.0]])
BENDS = np.array([-4.0, -1.5, 1.5, 4.0, 6.5])
"""Where a walk stops, down a funnel and up it, and where the centre bends, in `Funnel.unit`."""
LEAST_LARGE, MOST_RANGE = 150, 1e3
FAR, REMOTE = 6.0, 25.0  # rises in the objective that a chain seldom makes, and never


class Funnel:
    """An element of θ that narrows u, with the mode of u at some of its values.

    Attributes
    ----------
    pick
        Gives the depth from Δ: twice the element, with the sign that narrows u.
    unit
        About one standard deviation of the depth.
    depths, points
        Where the walk stopped, and what it found.
    reach
        About the greatest depth that a chain will visit.
    """

    def __init__(self, marginal: Marginal, mode: Point, index: int, sign: float, sd: float) -> None:
        self.index, self.pick = index, 2 * sign * np.eye(len(mode.theta))[index]
        self.unit, self.mode = min(2 * sd, 0.6), mode
        self.points: list[Point] = []
        for stops in STOPS * self.unit:
            last: Point | None = mode
            for depth in stops:
                theta = mode.theta + depth * self.pick / 4
                if not (last := marginal.at(theta, last, tolerance=LOOSE, gradient=False)):
                    break
                self.points.append(last)
                if last.value > mode.value + REMOTE:
                    break
        self.depths = np.array([self.pick @ (point.theta - mode.theta) for point in self.points])
        rises = np.array([point.value - mode.value for point in self.points])
        down = self.depths > 0
        self.reach = np.interp(FAR, np.append(0, rises[down]), np.append(0, self.depths[down]))

    def _deep(self) -> tuple[float, Point]:
        nearest = np.argmin(np.where(self.depths > 0, np.abs(self.depths - self.reach), np.inf))
        return self.depths[nearest], self.points[nearest]

    def change(self) -> sparse.csr_array:
        """The part of H that grows with depth, weighted by how much that matters."""
        depth, point = self._deep()
        return (hessian_at(point) - hessian_at(self.mode)) * (self.reach**2 / np.expm1(depth))

    def narrowing(self, basis: DenseBasis | BandedBasis) -> tuple[float, np.ndarray]:
        """The rate and the shares that best give the precisions found, by Kullback-Leibler."""
        found = np.array([basis.precisions(hessian_at(point)) for point in self.points])
        weights = np.exp(-np.abs(self.depths) / self.unit / 2)
        options = []
        for rate in (1.0, 0.5):  # for a log standard deviation, and for a log variance
            growth = np.expm1(rate * self.depths)[:, None]
            slopes = growth / found
            share = np.clip(weights @ (slopes * (1 - 1 / found)) / (weights @ slopes**2), 0.0, 1.0)
            fitted = 1 + share * growth
            options.append((weights @ (found / fitted + np.log(fitted)).sum(axis=1), rate, share))
        return min(options, key=lambda option: option[0])[1:]

    def curves(self, slope: np.ndarray) -> np.ndarray:
        """The weights of the curves that make up what `slope` misses of the mode's path."""
        bends, depths = BENDS * self.unit, self.depths[:, None]
        curves = np.tanh((depths - bends) / 2) + np.tanh(bends / 2)
        missed = np.array([point.u - self.mode.u for point in self.points])
        missed -= np.tanh(depths / 2) * (slope @ self.pick / 2)
        return np.linalg.lstsq(curves, missed, rcond=1e-5)[0].T

    def tilt(self, marginal: Marginal, slope: np.ndarray) -> np.ndarray:
        """How the mode's `slope` in the other elements of θ changes with the levelled depth."""
        depth, point = self._deep()
        return (marginal.sensitivity(point)[0] - slope) / (2 * np.tanh(depth / 2))


def from_laplace(marginal: Marginal, mode: Point, covariance: np.ndarray) -> Transport:
    """The map under which the Laplace approximation about `mode` is standard normal."""
    transport = plain(mode.theta, mode.u)
    transport["root"] = np.linalg.cholesky(covariance)
    if not len(mode.u):
        return transport
    slope = marginal.sensitivity(mode)[0]
    funnels = _find(marginal, mode, slope, np.sqrt(np.diag(covariance)))
    basis = choose_basis(hessian_at(mode), [funnel.change() for funnel in funnels])
    if not funnels:
        return _narrowed(transport | {"basis": basis.arrays, "centre": slope}, mode)
    tilts = [funnel.tilt(marginal, slope) for funnel in funnels]
    for k, tilt in enumerate(tilts):  # what two funnels do together is counted with the deeper
        tilt[:, [funnel.index for funnel in funnels[: k + 1]]] = 0.0
    rates, shares = zip(*(funnel.narrowing(basis) for funnel in funnels), strict=True)
    transport |= {
        "basis": basis.arrays,
        "centre": np.hstack([slope, *(funnel.curves(slope) for funnel in funnels), *tilts]),
        "funnels": {
            "pick": np.array([funnel.pick for funnel in funnels]),
            "bends": np.array([BENDS * funnel.unit for funnel in funnels]),
            "rate": np.array(rates),
            "share": np.array(shares),
        },
    }
    return _narrowed(transport, mode)


def _narrowed(transport: Transport, mode: Point) -> Transport:
    """The map with its large matrices in single precision, which halves the time to read them.

    They stay as they are unless that moves u by far less than its narrowest spread.
    """
    basis, centre = transport["basis"], transport["centre"]
    spread = np.linalg.norm(centre[:, : len(mode.theta)] @ transport["root"], axis=1)
    if "matrix" in basis:
        spread += np.linalg.norm(basis["matrix"], axis=1)
    if len(mode.u) < LEAST_LARGE or (spread**2 * hessian_at(mode).diagonal()).max() > MOST_RANGE**2:
        return transport
    single = {name: x.astype(np.float32) if name == "matrix" else x for name, x in basis.items()}
    return transport | {"basis": single, "centre": centre.astype(np.float32)}


def _find(marginal: Marginal, mode: Point, slope: np.ndarray, sd: np.ndarray) -> list[Funnel]:
    """The elements of θ that move log det H most, the deepest first."""
    assert mode.mode is not None
    inverse = mode.mode.structure.compression.matrix(mode.mode.factor.inverse_entries())
    strength = np.zeros(len(sd))
    for index, step in enumerate(np.diag(1e-4 * np.minimum(sd, 1.0))):
        entries = marginal.hessian.entries(mode.theta + step, mode.u + slope @ step)
        change = marginal.hessian.structure.compression.matrix(entries) - hessian_at(mode)
        strength[index] = np.nan_to_num(inverse.multiply(change).sum() / step[index])
    strength *= np.minimum(sd, 1.0) ** 2
    chosen = [i for i in np.argsort(-np.abs(strength)) if abs(strength[i]) > LEAST_STRENGTH]
    funnels = [
        Funnel(marginal, mode, i, np.sign(strength[i]), sd[i]) for i in chosen[:MOST_FUNNELS]
    ]
    return sorted((f for f in funnels if f.reach > 0 and len(f.points) > 3), key=lambda f: -f.reach)


def hessian_at(point: Point) -> sparse.csr_array:
    """H, the Hessian in u."""
    assert point.mode is not None
    return point.mode.structure.compression.matrix(point.mode.entries)
