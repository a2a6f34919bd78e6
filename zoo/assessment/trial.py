"""Run a changed model at its starting values, to learn what the changes add and what they reach."""

from collections.abc import Collection
from typing import Any

import jax
import numpy as np
import numpyro.distributions as dist
from numpyro import sample

from inference import Problem, sites
from inference.model.joint import Joint
from inference.model.tracing import Output
from zoo.assessment.changed_model import ChangedModel, Changes, Replace, Target
from zoo.errors import InputError
from zoo.wording import suggestion

NUDGES, STEP = "_nudges", 0.01


class _Nudge(Replace):
    """Notes each replacement that is made, and moves its numbers by that one's nudge."""

    def __init__(self, changes: Changes, nudges: jax.Array, reached: dict[Target, bool]) -> None:
        super().__init__(changes)
        self.nudges, self.reached = nudges, reached

    def made(self, target: Target, replacement: Any) -> Any:
        self.reached[target] = numbers = isinstance(replacement, jax.Array | np.ndarray)
        if not numbers:
            return replacement
        return replacement + self.nudges[self.changes.targets.index(target)] * (
            1 + abs(replacement)
        )


def with_changes(problem: Problem, changes: Changes) -> Problem:
    """`problem` with the changed model, and with roles and starts that suit it."""
    model, trial = ChangedModel(problem.model, changes), _Trial(problem, changes)
    trial.require_all_reached()
    latent = [name for name in trial.joint.sites.latent if name != NUDGES]
    for name in changes.roles:
        if name not in latent:
            cause = f"roles names {name!r}, which is not a parameter of the changed model."
            raise InputError(cause, suggestion(name, latent))
    old = sites(problem).latent
    roles = {name: "fixed" for name in latent if name not in old} | dict(changes.roles)

    def having(before: Collection[str], *wanted: str) -> list[str]:
        kept = [name for name in before if name not in roles]
        return kept + [name for name, role in roles.items() if role in wanted]

    touched = {*roles, *changes.distributions}
    flat = having(problem.flat, "fixed", "variance")
    return problem.replace(
        model=model,
        random=having(problem.random, "random"),
        penalised=having(problem.penalised, "deviation"),
        hyper=having(problem.hyper, "variance"),
        flat=[name for name in flat if not (name in touched and trial.is_linked(name))],
        start={name: trial.allowed(name, value) for name, value in problem.start.items()},
    )


class _Trial:
    def __init__(self, problem: Problem, changes: Changes) -> None:
        self.changes = changes
        self.reached: dict[Target, bool] = {}
        changed = ChangedModel(problem.model, changes)

        def model(*args: object, **kwargs: object) -> None:
            nudges = sample(NUDGES, dist.Normal().expand([len(changes.targets) + 1]))
            changed.run(_Nudge(changes, nudges, self.reached), *args, **kwargs)

        # A new prior may rule out the old start.
        doubtful = set(changes.distributions) - set(problem.process)
        start = {name: value for name, value in problem.start.items() if name not in doubtful}
        plain = problem.replace(model=model, start=start, random=(), share={}, on_demand=())
        self.joint = Joint(plain, fitting=False)
        self.found = self.joint.describe(*self.joint.start)

    def _moved(self, steps: dict[str, float | np.ndarray]) -> set[Output]:
        """The densities and values that change when the latent sites take these steps."""
        effects, (theta, u) = self.joint.fixed, self.joint.start
        step = effects.packing.pack(dict.fromkeys(effects.packing.shapes, 0.0) | steps)
        after = self.joint.describe(theta + step[effects.first], u)
        return {
            key
            for key, value in self.found.items()
            if key[0] in ("density", "value")
            and not np.array_equal(value, after[key], equal_nan=True)
        }

    def is_linked(self, name: str) -> bool:
        """Whether a site's distribution depends on other parameters, and so is no mere prior."""
        others = [site for site in self.joint.sites.latent if site not in (name, NUDGES)]
        return ("density", name) in self._moved(dict.fromkeys(others, STEP))

    def allowed(self, name: str, start: Any) -> Any:
        """`start`, with the default in place of any element that a new distribution rules out."""
        if name not in self.changes.distributions or ("lower", name) not in self.found:
            return start
        inside = (self.found["lower", name] < start) & (start < self.found["upper", name])
        return np.where(inside, start, np.nan)

    def require_all_reached(self) -> None:
        sound = all(np.isfinite(self.found["density", name]) for name in self.joint.counted)
        targets = self.changes.targets
        for at, (kind, name) in enumerate(targets):
            if (kind, name) not in self.reached:
                raise self._unreached(kind, name)
            if sound and self.reached[kind, name]:
                moved = self._moved({NUDGES: 1e-6 * np.eye(len(targets) + 1)[at]})
                if not {site for _, site in moved} - {name, NUDGES}:
                    raise self._idle(kind, name)

    def _unreached(self, kind: str, name: str) -> InputError:
        if kind == "function":
            return self._idle(kind, name)
        found = self.joint.sites
        sampled = [site for site in (*found.latent, *found.observed) if site != NUDGES]
        own, other = (found.derived, sampled) if kind == "value" else (sampled, found.derived)
        cause = f"This model has no site {name!r} whose {kind} can be replaced."
        elsewhere = f"Give it under {'distributions' if kind == 'value' else 'values'}."
        return InputError(cause, elsewhere if name in other else suggestion(name, own))

    def _idle(self, kind: str, name: str) -> InputError:
        if kind == "function":
            cause = f"With these settings, the model never uses the function {name}."
            return InputError(cause, "Choose the setting that uses it, or replace another.")
        cause = f"The model only reports {name}, so a new value of it would change nothing."
        return InputError(cause, "Replace what it is worked out from.")
