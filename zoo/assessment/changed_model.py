"""A model function with some of its distributions, values or functions replaced."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, fields
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike
from numpyro import sample
from numpyro.distributions import Distribution
from numpyro.primitives import Messenger

from inference.compiler.jax_internals.computation import edition
from inference.compiler.programs import editions
from inference.model.numpyro_internals import Site, is_stacked, unwrap
from zoo.biology.replaceable import Functions, replacing
from zoo.distributions.process import Process
from zoo.errors import InputError
from zoo.wording import listed, suggestion

Role = Literal["fixed", "penalty", "variance", "random", "deviation"]
Target = tuple[str, str]
"""What is replaced: a ``distribution``, ``value`` or ``function``, and its name."""


@dataclass(frozen=True, eq=False)
class Changes:
    """The arguments of `zoo.change`, which documents them."""

    distributions: Mapping[str, Distribution | Callable[..., Distribution]]
    values: Mapping[str, ArrayLike | Callable[..., ArrayLike]]
    functions: Functions
    parameters: Mapping[str, Distribution]
    roles: Mapping[str, Role]

    def __or__(self, later: "Changes") -> "Changes":
        names = [part.name for part in fields(self)]
        return Changes(**{name: getattr(self, name) | getattr(later, name) for name in names})

    def __str__(self) -> str:
        kinds = {
            "the distribution of": self.distributions,
            "the value of": self.values,
            "the function": self.functions,
            "the role of": self.roles,
        }
        parts = [f"{kind} {listed(names)}" for kind, names in kinds.items() if names]
        return f"it changes {', and '.join(parts)}"

    @property
    def targets(self) -> list[Target]:
        kinds = {"distribution": self.distributions, "value": self.values}
        kinds["function"] = self.functions  # type: ignore[assignment]
        return [(kind, name) for kind, names in kinds.items() for name in names]


class ChangedModel:
    """`model`, with `changes`. It takes the same arguments."""

    def __init__(self, model: Callable[..., object], changes: Changes) -> None:
        self.model, self.changes = model, changes
        self.__name__ = f"changed_{getattr(model, '__name__', 'model')}"

    def __call__(self, *args: object, **kwargs: object) -> object:
        return self.run(Replace(self.changes), *args, **kwargs)

    def run(self, handler: "Replace", /, *args: object, **kwargs: object) -> object:
        # JAX would otherwise give this model and the built-in one the same trace of a jitted part.
        with handler, edition(next(editions)) if self.changes.functions else nullcontext():
            new = {name: sample(name, prior) for name, prior in self.changes.parameters.items()}
            with replacing(handler.functions(new)):
                return self.model(*args, **kwargs)


class Replace(Messenger):
    """Makes the changes in one run of a model."""

    def __init__(self, changes: Changes) -> None:
        super().__init__()
        self.changes = changes
        self._earlier: dict[str, object] = {}

    def made(self, target: Target, replacement: Any) -> Any:
        """Each replacement passes through here on its way into the model."""
        return replacement

    def process_message(self, msg: Site) -> None:
        if msg["type"] not in ("sample", "deterministic") or is_stacked(msg):
            return
        if (name := msg["name"]) in self._earlier:
            cause = f"The changed model has two sites called {name!r}."
            raise InputError(cause, "Give yours a name of its own.")
        if msg["type"] == "deterministic" and name in self.changes.values:
            msg["value"] = self.made(("value", name), self._value(name, msg["value"]))
        elif msg["type"] == "sample" and name in self.changes.distributions:
            msg["fn"] = self.made(("distribution", name), self._distribution(name, msg["fn"]))

    def postprocess_message(self, msg: Site) -> None:
        if msg["type"] in ("sample", "deterministic"):
            self._earlier[msg["name"]] = msg["value"]

    def functions(self, parameters: Mapping[str, object]) -> Functions:
        """The new functions, each with those of these `parameters` that it asks for."""

        def ready(name: str, function: Callable[..., object]) -> Callable[..., object]:
            def call(*args: object, **kwargs: object) -> object:
                with _NoSites(name):
                    result = _call(name, function, args, kwargs, parameters)
                return self.made(("function", name), result)

            return call

        return {name: ready(name, function) for name, function in self.changes.functions.items()}

    def _value(self, name: str, old: jax.Array) -> jax.Array:
        new: Any = self.changes.values[name]
        new = _call(name, new, (old,), {}, self._earlier) if callable(new) else new
        try:
            new = new if isinstance(new, jax.Array) else np.asarray(new)
            return jnp.broadcast_to(1.0 * new, jnp.shape(old))
        except (TypeError, ValueError):
            got = f"has shape {new.shape}" if new.dtype.kind in "biuf" else "is not made of numbers"
            remedy = f"Give numbers that broadcast to {jnp.shape(old)}."
            raise InputError(f"The new value of {name} {got}.", remedy) from None

    def _distribution(self, name: str, old: Distribution) -> Distribution:
        """The new distribution in place of the innermost, with the old shape, gaps and process."""
        base, present = unwrap(old)
        new: Any = self.changes.distributions[name]
        if isinstance(base, Process):
            new = Process(base.first, base.expected, self._distribution(name, base.noise))
        elif not isinstance(new, Distribution):
            new = _call(name, new, (base,), {}, self._earlier)
        if not isinstance(new, Distribution):
            cause = f"The function for {name} returned a {type(new).__name__}."
            raise InputError(cause, "Return a NumPyro distribution.")
        shape = old.shape()
        try:
            shaped = new.expand(shape[: len(shape) - new.event_dim])
        except ValueError:
            shaped = new
        if shaped.shape() != shape:
            cause = f"The new distribution of {name} has shape {new.shape()}."
            raise InputError(cause, f"Give one that broadcasts to {shape}.")
        if present is not True:
            _require_same_gaps(name, base, new)
            whole = jnp.broadcast_to(present, np.broadcast_shapes(jnp.shape(present), shape))
            shaped = shaped.mask(whole.any(axis=tuple(range(-new.event_dim, 0))))
        return shaped.to_event(max(old.event_dim - new.event_dim, 0))


def _require_same_gaps(name: str, old: Distribution, new: Distribution) -> None:
    """A distribution of vectors would otherwise take a gap within one for an observation."""
    own = getattr(old, "present", True)
    if new.event_dim > old.event_dim:
        cause = f"{name} may have gaps, which a joint distribution would count as observations."
        raise InputError(cause, "Give a distribution of single values, as the old one is.")
    if new.event_dim and getattr(new, "present", True) is not own:
        cause = f"{name} may have gaps, which the new distribution would count as observations."
        raise InputError(cause, "Give a distribution of single values, or pass it old.present.")


class _NoSites(Messenger):
    """A function of the biology may be called many times, in a loop, and again by advice."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name

    def process_message(self, msg: Site) -> None:
        if msg["type"] in ("sample", "param", "deterministic"):
            raise InputError(
                f"The function that replaces {self.name} makes the site {msg['name']!r}.",
                f"Put that in parameters, and end the function's arguments with *, {msg['name']}.",
            )


def _call(
    name: str,
    function: Callable[..., object],
    args: tuple[object, ...],
    kwargs: Mapping[str, object],
    known: Mapping[str, object],
) -> object:
    """Call a user's function, with the values of the sites that its keyword-only arguments name."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # one that is written in C
        return function(*args, **kwargs)
    wanted = [p for p in signature.parameters.values() if p.kind is p.KEYWORD_ONLY]
    given = {p.name: known[p.name] for p in wanted if p.name in known} | dict(kwargs)
    for missing in (p.name for p in wanted if p.name not in given and p.default is p.empty):
        cause = f"The function for {name} asks for {missing!r}, which has no value there."
        raise InputError(cause, suggestion(missing, known) if known else "Put it in parameters.")
    try:
        signature.bind(*args, **given)
    except TypeError as error:
        cause = f"The function for {name} does not take the arguments that it is given: {error}."
        raise InputError(cause, f"Give it {len(args)}, and any sites after a *.") from None
    return function(*args, **given)
