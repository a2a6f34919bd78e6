"""The variance profile: hold a hyperparameter, and integrate over every other coefficient."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from inference.compiler.programs import Clock
from inference.compiler.runtime import numerics
from inference.errors import ModelError, require_sites
from inference.marginal.objective import Point
from inference.marginal.optimise import CLIFF
from inference.marginal.report import Report, add_notes, conclude, unstarted
from inference.marginal.search import Search
from inference.marginal.standard_errors import SiteJacobian
from inference.model.layout import lay_out
from inference.model.tracing import TracedModel
from inference.problem import Problem
from inference.profiles import curves as profile_curves
from inference.profiles.parameters import Axis, Target, find_target, find_targets
from inference.profiles.restricted import Restricted, rearranged
from inference.profiles.surface import Surface
from inference.progress import Progress, silent
from inference.results.estimates import Traits
from inference.results.fit import Fit

if TYPE_CHECKING:
    import xarray as xr

POINTS = {1: 20, 2: 11}
MOST_STEPS, MOST_RUNAWAYS = 300, 6


@dataclass(frozen=True)
class Profile:
    """Maximise the likelihood of hyperparameters τ, with all other coefficients integrated out.

    With f the negative log penalised likelihood at its mode in the n other coefficients, fixed and
    random, and H its Hessian there, ``log L(τ) = -f - log det(H) / 2 + n log(2π) / 2`` (Thorson,
    Hicks and Methot, "Random effect estimation of time-varying factors in Stock Synthesis"). In a
    linear Gaussian model this is REML. The problem's other `hyper` sites are maximised at each τ.

    The fit's ``details["profile"]`` has the three curves, and its intervals for τ are likelihood
    intervals. They depend on the scale on which the fixed effects are integrated, which it states.

    Parameters
    ----------
    parameter
        One name or several: a site, an element such as ``log_sd[0]``, or a deterministic site of
        one parameter. Its prior is left out, and if it is held it is set free. By default it is
        `preferred`, or the first of `hyper` if the model has no free parameter of that name.
    values
        Where to draw the curves, on the natural scale: a list, or lists by name. By default they
        reach about twice as far as the interval, and take in the penalised maximum.
    points
        How many values to choose along each parameter: 20 for one, 11 for two and 5 for more. With
        0 there are no curves and no penalised maximum, only the maximum and its interval.
    preferred
        The name to look for when no `parameter` is given.
    """

    name: ClassVar[str] = "profile"
    traits: ClassVar[Traits] = Traits(profiles=True, integrates=True)
    parameter: str | Sequence[str] | None = None
    _: KW_ONLY
    values: Sequence[float] | Mapping[str, Sequence[float]] | None = None
    points: int | None = None
    preferred: str = "sigma_R"

    def __post_init__(self) -> None:
        if self.points is not None and (self.points < 0 or self.points == 1):
            raise ModelError(f"points cannot be {self.points}. Give 2 or more, or 0 for no curves.")

    @numerics()
    def fit(self, problem: Problem, *, seed: int = 0, progress: Progress = silent) -> Fit:
        """Fit `problem`. `seed` gives any other starts that are tried besides its own."""
        progress("Tracing the model")
        clock = Clock()
        with clock.stage("trace"):
            model = TracedModel(problem)
            require_sites("hyper", problem.hyper, model.sites.latent)
            problem, targets = find_targets(problem, model, self._names(problem, model))
        given = self._given([target.name for target in targets])
        own = [site for target in targets for site in target.elements]
        unpenalised = problem.replace(flat=sorted({*problem.flat, *own}))
        outside = dict.fromkeys([*own, *problem.hyper], True)
        moved: list[str] = []
        while True:
            progress("Compiling")
            marginal = Restricted(unpenalised, model, outside, clock)
            fields, whole = self._profile(marginal, targets, given, seed, progress)
            if whole or not marginal.runaways or len(moved) == MOST_RUNAWAYS:
                break
            moved.append(marginal.runaways[-1])
            outside[moved[-1]] = True
        if moved:
            note = (
                f"The penalised likelihood has no mode in {', '.join(moved)}, which was therefore "
                "maximised like a hyperparameter, and not integrated."
            )
            add_notes(fields, [note])
        fixed, random, _ = lay_out(problem, model.sites, {})
        counts: dict[str, float] = {"n_fixed": fixed.size, "n_random": random.size}
        fields["statistics"] |= counts | {"n_integrated": marginal.joint.random.size}
        if normal := fields.get("uncertainty"):
            fields["uncertainty"] = rearranged(normal, fixed, random)
        return Fit(
            method=self.name,
            traits=self.traits,
            problem=problem,
            seed=seed,
            timings=clock.seconds,
            **fields,
        )

    def _names(self, problem: Problem, model: TracedModel) -> list[str]:
        if self.parameter:
            return [self.parameter] if isinstance(self.parameter, str) else list(self.parameter)
        if isinstance(self.values, Mapping) and self.values:
            return list(self.values)
        known = self.preferred in model.sites.latent | model.sites.derived
        if not known and not problem.hyper:
            raise ModelError(f"This model has no {self.preferred}. Name the parameter to profile.")
        if known and problem.hyper:
            elements = find_target(problem, model, self.preferred).elements.items()
            known = any((np.isnan(problem.hold.get(n, np.nan)) & at).any() for n, at in elements)
        return [self.preferred if known else next(iter(problem.hyper))]

    def _given(self, names: list[str]) -> dict[str, np.ndarray]:
        """The values that the user chose, in order, by name."""
        values = {} if self.values is None else self.values
        if not isinstance(values, Mapping):
            if len(names) > 1:
                raise ModelError("values is one list. Give a list for each parameter, by name.")
            values = {names[0]: values}
        for name in values:
            if name not in names or not np.size(values[name]):
                raise ModelError(f"values cannot be used. Give numbers for {' or '.join(names)}.")
        return {name: np.unique(np.asarray(line, float)) for name, line in values.items()}

    def _profile(
        self,
        marginal: Restricted,
        targets: list[Target],
        given: dict[str, np.ndarray],
        seed: int,
        progress: Progress,
    ) -> tuple[Report, bool]:
        """The fields of the fit, and whether every point that it needed was found."""
        joint, jacobian = marginal.joint, SiteJacobian(marginal.joint)
        axes = [Axis(joint, target) for target in targets]
        for axis in axes:
            for value in given.get(axis.name, ()):
                axis.coefficient(value)
        search = Search(marginal, MOST_STEPS, progress, marginal.like)
        with joint.clock.stage("optimise"):
            search.begin(_first_point(marginal, axes), persist=False)
            if not marginal.runaways:  # for which there is a better remedy than another start
                search.widen(seed)
                marginal.runaways.clear()
        if (end := search.best) is None:
            fields = unstarted(marginal)
            add_notes(fields, search.notes())
            return fields, False
        for _ in range(3):
            with joint.clock.stage("standard errors"):
                optimum, fields = end.optimum, conclude(marginal, jacobian, end)
            add_notes(fields, search.notes())
            # Where H turns singular the objective falls without limit, and has no profile.
            cliff = np.abs(optimum.point.gradient).max(initial=0.0) > CLIFF
            if (marginal.runaways or cliff) and not fields["verdict"].converged:
                return fields, False
            with joint.clock.stage("profile"):
                surface = Surface(marginal, optimum)
                curves = self._curves(surface, axes, given, fields, progress)
            if not (higher := surface.deeper()):
                break
            with joint.clock.stage("optimise"):
                end = search.stop_from(higher)
        positions = [axis.position for axis in axes]
        spread = np.linalg.pinv(np.nan_to_num(optimum.hessian))[np.ix_(positions, positions)]
        with np.errstate(all="ignore"):
            correlation = spread / np.sqrt(np.outer(np.diag(spread), np.diag(spread)))
        verdict = fields["verdict"]
        notes = profile_curves.remarks(curves, correlation * (not verdict.boundary))
        notes += ["The profile rises above the maximum that the search found."] * bool(higher)
        converged = verdict.converged and not higher
        fields["verdict"] = replace(
            verdict, converged=converged, messages=(*verdict.messages, *notes)
        )
        whole = not (curves["failed"].any() or np.isnan([curves["lower"], curves["upper"]]).any())
        fields["details"] = {"profile": curves}
        return fields, whole

    def _curves(
        self,
        surface: Surface,
        axes: list[Axis],
        given: dict[str, np.ndarray],
        fields: Report,
        progress: Progress,
    ) -> "xr.Dataset":
        """The profile's dataset. The likelihood intervals also replace those in `fields`."""
        count = POINTS.get(len(axes), 5) if self.points is None else self.points
        rows, grids = [], []
        for axis in axes:
            progress(f"Finding the interval of {axis.name}")
            ends = surface.interval(axis.position)
            _set_interval(fields, surface.best, axis, ends)
            lower, upper = axis.between(ends)
            penalised, span = np.nan, surface.span(axis, ends)
            if count or given:
                progress(f"Finding the penalised maximum in {axis.name}")
                label = axis.joint.fixed.labels[axis.position]
                edge = label in fields["verdict"].boundary
                peak = profile_curves.penalised_maximum(surface, axis.position, edge)
                penalised = axis.value(peak)
                if np.isfinite(peak) and len(axes) == 1:
                    beyond = axis.value(peak + 0.25 * (peak - surface.best.theta[axis.position]))
                    span = min(span[0], beyond), max(span[1], beyond)
            rows.append([axis.value(surface.best.theta[axis.position]), lower, upper, penalised])
            grids.append(given.get(axis.name, np.linspace(*span, count)))
        points = profile_curves.on_grid(surface, axes, grids, progress)
        labels = "estimate", "lower", "upper", "penalised_estimate"
        figures = dict(zip(labels, zip(*rows, strict=True), strict=True))
        return profile_curves.dataset(axes, grids, points, figures)


def _first_point(marginal: Restricted, axes: list[Axis]) -> Point | None:
    """A mode at the starting values, or failing that with the profiled parameters moved."""
    for shift in (0.0, -1.0, 1.0):
        theta = marginal.joint.start[0].copy()
        theta[[axis.position for axis in axes]] += shift
        if (point := marginal.at(theta)) or marginal.runaways:
            return point
    return None


def _set_interval(fields: Report, best: Point, axis: Axis, ends: tuple[float, float]) -> None:
    """Give the likelihood interval to every element that this parameter alone sets."""
    joint, own = axis.joint, np.arange(len(best.theta)) == axis.position
    rng = np.random.default_rng(0)
    jolt = ~own * rng.uniform(0.1, 0.2, len(own)), rng.uniform(0.1, 0.2, len(best.u))
    here, moved, others = (
        joint.describe(best.theta + d_theta, best.u + d_u)
        for d_theta, d_u in ((0.0, 0.0), (own * 1.0, 0.0), jolt)
    )
    low, high = (axis.sites_at(end) for end in ends)
    for site in fields["estimate"]:
        key = "value", site
        alone = (here[key] == others[key]) & (here[key] != moved[key])
        up = moved[key] > here[key]
        for column, pair in ((fields["lower"], (low, high)), (fields["upper"], (high, low))):
            end = np.where(up, pair[0][site], pair[1][site])
            column[site] = np.where(alone, end, column[site])
