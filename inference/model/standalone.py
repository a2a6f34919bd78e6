"""A problem as one NumPyro model of no arguments, for NumPyro's own tools."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpy.typing import ArrayLike
from numpyro import handlers
from numpyro.distributions import constraints
from numpyro.distributions.transforms import biject_to
from numpyro.distributions.util import is_identically_one
from numpyro.infer.reparam import Reparam, TransformReparam
from numpyro.primitives import Messenger

from inference.arrays import Array
from inference.compiler.runtime import numerics
from inference.errors import ModelError
from inference.model import numpyro_internals as internals
from inference.model.arguments import Run, run_traced, with_arguments
from inference.model.joint import Joint
from inference.model.numpyro_internals import Site, is_stacked, unwrap
from inference.model.restated import FromNoise, Whole, from_noise
from inference.model.ties import Tied, find_ties
from inference.model.tracing import elementwise, placeholder
from inference.problem import Problem


def numpyro_model(
    problem: Problem, observed: bool = True, *, centred: bool = True
) -> "StandaloneModel":
    """A NumPyro model of no arguments, whose log density is the one that `NUTS` samples.

    It has the problem's data and priors. A site that is wholly held is ``deterministic``. One with
    held or shared elements keeps its name and shape, and its support leaves only the others free.

    Parameters
    ----------
    problem
        The model, its arguments and the roles of its sites.
    observed
        If False the model draws its observations, those in gaps too, as ``Predictive`` needs.
    centred
        If False each process, say ``u``, follows from a site ``u_base`` of standard noise.

    Returns
    -------
    model
        The function. Its method ``start()`` gives values for NumPyro's ``init_to_value``.
    """
    return StandaloneModel(problem, observed, centred)


class StandaloneModel:
    """What `numpyro_model` returns."""

    @numerics()
    def __init__(self, problem: Problem, observed: bool, centred: bool) -> None:
        self.__name__ = getattr(problem.model, "__name__", "model")
        self._joint = Joint(problem.copy(), bayesian=True)
        self._joint.locate({})  # which refuses a held value outside its support
        self._observed, self._centred = observed, centred
        with_arguments(self._joint.problem, self._try)

    def __repr__(self) -> str:
        return f"<NumPyro model {self.__name__}, with its data and priors>"

    def _try(self, run: Run, arrays: list[np.ndarray]) -> None:
        """Keep the first form of the arguments with which the model can be traced."""

        def look(arrays: list[jax.Array]) -> None:
            run_traced(lambda _: self._restate(run, arrays, True, True), arrays, placeholder)

        jax.eval_shape(look, arrays)
        self._run, self._arrays = run, jax.device_put(arrays)

    def _restate(self, run: Run, arrays: list[jax.Array], observed: bool, centred: bool) -> None:
        restate = _Restate(self._joint, centred)
        # NumPyro checks arguments only outside compiled code, and would refuse those of a gap.
        with (
            numpyro.validation_enabled(False),
            restate,
            handlers.condition(data=restate.wholly_held),
            _Unobserve(() if observed else self._joint.sites.observed),
        ):
            run(arrays)

    def __call__(self) -> None:
        with handlers.reparam(config={} if self._centred else _non_centred):
            self._restate(self._run, self._arrays, self._observed, self._centred)

    @numerics()
    def start(self, values: Mapping[str, ArrayLike] | None = None) -> dict[str, np.ndarray]:
        """A value of each latent site, and of the noise behind each process.

        They are the problem's starts, but for any sites in `values`, such as a fit's `estimate`.
        """
        joint = self._joint
        given = {
            name: value for name, value in (values or {}).items() if name in joint.sites.latent
        }
        found = joint.describe(*(joint.locate({**joint.problem.start, **given})))
        latent = {name: found["value", name] for name in joint.sites.latent}

        def noise(arrays: list[jax.Array], latent: Mapping[str, jax.Array]) -> dict[str, Array]:
            trace = run_traced(
                lambda _: self._restate(self._run, arrays, True, False),
                arrays,
                lambda site: latent.get(site["name"]) if site["type"] == "sample" else None,
            )
            processes = [site for site in trace.values() if isinstance(site.get("fn"), FromNoise)]
            return {f"{site['name']}_base": _noise_behind(site) for site in processes}

        return latent | jax.device_get(jax.jit(noise)(self._arrays, latent))


def _noise_behind(site: Site) -> Array:
    value = site["value"]
    for transform in reversed(site["fn"].transforms):
        value = transform.inv(value)
    return value


def _non_centred(site: Site) -> Reparam | None:
    return TransformReparam() if isinstance(site["fn"], FromNoise) else None


class _Unobserve(Messenger):
    """Make these observed sites draw their values, in the shapes of their data."""

    def __init__(self, names: Collection[str], fn: Callable[..., Any] | None = None) -> None:
        super().__init__(fn)
        self.names = names

    def process_message(self, msg: Site) -> None:
        if msg["type"] == "control_flow":
            internals.wrap_bodies(msg, lambda body: _Unobserve(self.names, body))
        elif msg["type"] == "sample" and msg["name"] in self.names and not is_stacked(msg):
            shape = jnp.broadcast_shapes(jnp.shape(msg["value"]), msg["fn"].shape())
            msg["fn"] = msg["fn"].expand(shape[: len(shape) - msg["fn"].event_dim])
            msg["value"], msg["is_observed"] = None, False


class _Restate(Messenger):
    """Give the latent sites of one run their roles."""

    def __init__(self, joint: Joint, centred: bool) -> None:
        super().__init__()
        self.joint, self.centred, self.ties = joint, centred, find_ties(joint)
        self.wholly_held = {
            name: jnp.asarray(ties.held)
            for name, ties in self.ties.items()
            if not np.isnan(ties.held).any()
        }
        self.lenders = {name for ties in self.ties.values() for name in ties.borrowed}
        self.elements: dict[str, constraints.Constraint] = {}
        self.lent: dict[str, jax.Array] = {}

    def process_message(self, msg: Site) -> None:
        name = msg.get("name", "")
        if msg["type"] not in ("sample", "param") or name not in self.joint.sites.latent:
            return
        if name in self.lenders:
            self.elements[name] = _element(msg)
        tied = None
        if name in self.ties and name not in self.wholly_held:
            tied = Tied(self.ties[name], _element(msg), self.lent)
        weight = 1.0 if msg["scale"] is None else msg["scale"]
        whole = Whole(self._prior(msg), weight, tied)
        with internals.outside(self):
            if name in self.wholly_held:
                internals.answer(msg, self._settle(name, whole, self.wholly_held[name]))
            elif tied and not len(tied.ties.own):
                internals.answer(msg, self._settle(name, whole, tied.fill(jnp.zeros(0))))
            elif not is_stacked(msg) and (new := self._restated(msg, whole)):
                internals.answer(msg, value := whole.tie(numpyro.sample(name, new)))
                # NumPyro may read a support only once, though this one moves with an earlier site.
                if tied and tied.ties.borrowed:
                    numpyro.deterministic(f"{name}_shared", value)

    def _prior(self, msg: Site) -> dist.Distribution:
        if msg["type"] == "param":
            shape = self.joint.sites.latent[msg["name"]]
            return dist.ImproperUniform(internals.support_of(msg), (), shape)
        return msg["fn"] if is_stacked(msg) else msg["fn"].expand_by(internals.sample_shape(msg))

    def _settle(self, name: str, whole: Whole, value: jax.Array) -> jax.Array:
        """A site with no parameter of its own, whose density may still count."""
        numpyro.deterministic(name, value)
        if name in self.joint.counted:
            numpyro.factor(f"{name}_density", whole.log_prob(value))
        return value

    def _restated(self, msg: Site, whole: Whole) -> dist.Distribution | None:
        """A distribution for the site, unless NumPyro can be left with the model's own.

        NumPyro would give a site's weight to its Jacobians too, which changes the posterior.
        """
        needed = whole.tied or msg["type"] == "param" or not is_identically_one(whole.weight)
        inner, present = unwrap(whole.base)
        beyond_loc_scale = needed or present is not True or hasattr(inner, "follow")
        if msg["name"] in self.joint.problem.process and (beyond_loc_scale or not self.centred):
            return from_noise(whole) or (whole if needed else None)
        return whole if needed else None

    def postprocess_message(self, msg: Site) -> None:
        # An outer handler may have made the site deterministic by now.
        if (name := msg.get("name", "")) in self.elements and name not in self.lent:
            element, value = self.elements[name], msg["value"]
            if name in self.ties:
                value = Tied(self.ties[name], element, self.lent).inside(value)
            self.lent[name] = biject_to(element).inv(value)


def _element(site: Site) -> constraints.Constraint:
    """The support of each element of a site that is partly held, or shared."""
    element = elementwise(internals.support_of(site))
    if element.event_dim or is_stacked(site):
        why = "constrain each other" if element.event_dim else "are made by a scan or cond"
        raise ModelError(
            f"The elements of {site['name']!r} {why}, so NumPyro cannot be given them held or "
            "shared one by one. Hold the whole site, or write it as one array of free elements."
        )
    return element
