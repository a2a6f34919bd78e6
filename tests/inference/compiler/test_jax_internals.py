"""Each thing that stockzoo assumes of the parts of JAX and XLA which may change without notice."""

import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.core import Primitive
from support import ROOT

from inference.compiler.jax_internals import executables
from inference.compiler.jax_internals.computation import Computation, edition
from inference.compiler.programs import editions

X = np.array([0.5, 2.0])


def identity(function):
    with edition(next(editions)):
        return Computation.of(function, X).identity


def test_no_other_source_uses_the_private_parts_of_jax_or_numpyro():
    private = re.compile(
        r"jax\.(_src|core|extend|interpreters)|jaxpr|xla_|hmc_util|_scan_current|\._mask\b|_PYRO"
    )
    sources = [path for package in ("inference", "zoo") for path in (ROOT / package).rglob("*.py")]
    users = [path for path in sources if private.search(path.read_text("utf-8"))]
    assert users and [p for p in users if "_internals" not in str(p.relative_to(ROOT))] == []


def test_a_computation_copies_its_constants_and_takes_them_as_inputs():
    weights, key = np.array([3.0, 4.0]), jax.random.key(1)
    whole = Computation.of(lambda x: (x * weights, jax.random.uniform(key)), X)
    weights *= 10
    product, drawn = whole(whole.constants, X)
    assert (product.tolist(), drawn) == ([1.5, 8.0], jax.random.uniform(key))
    assert identity(lambda x: x * weights) == identity(lambda x: x * (weights + 1)) is not None


def test_a_computation_is_cut_down_and_measured():
    def function(x, y):
        return jnp.exp(x), jax.lax.scan(lambda c, _: (jnp.sin(c), None), y, length=50)[0], x

    whole = Computation.of(function, X, np.ones(3))
    first, second = whole.only([True, False, False]), whole.only([False, True, False])
    assert whole.last_operations() == ["exp", "scan", None]
    assert (first.reads(), second.reads()) == ([True, False], [False, True])
    assert (first.work(), second.work()) == ((2, 1), (150, 1))
    np.testing.assert_allclose(first([], X, np.ones(3)), [np.exp(X)])


@pytest.mark.parametrize("kind", ["jit", "scan", "cond", "checkpoint", "loop"])
def test_a_new_edition_forgets_what_a_function_read(kind):
    rate = [2.0]

    def scale(x, *_):
        return x * rate[0]

    def step(x, _):
        return scale(x), None

    def body(_, x):
        return scale(x)

    function = {
        "jit": jax.jit(scale),
        "scan": lambda x: jax.lax.scan(step, x, length=2)[0],
        "cond": lambda x: jax.lax.cond(x[0] > 0, scale, jnp.sin, x),
        "checkpoint": jax.checkpoint(scale),
        "loop": lambda x: jax.lax.fori_loop(0, 2, body, x),
    }[kind]
    first = identity(function)
    assert first == identity(function) is not None
    rate[0] = 3.0
    assert identity(function) != first


def test_derivative_rules_count_to_the_third_order_wherever_they_are_written():
    def with_rule(slope, order):
        function = jax.custom_jvp(jax.nn.softplus)
        inner = with_rule(slope, order - 1) if order > 1 else lambda x: slope * x
        function.defjvps(lambda step, _, x: step * inner(x))
        return function

    for order in (1, 2, 3):
        same, again, other = (identity(with_rule(slope, order)) for slope in (1.0, 1.0, 2.0))
        assert other != same == again is not None


def test_what_cannot_be_seen_has_no_identity():
    backwards = jax.custom_vjp(jnp.sin)
    backwards.defvjp(lambda x: (jnp.sin(x), x), lambda x, g: (g * x,))
    own = Primitive("sin")
    own.def_abstract_eval(lambda x: x)
    callback = partial(jax.pure_callback, np.sin, jax.ShapeDtypeStruct(X.shape, X.dtype))
    assert [identity(function) for function in (backwards, own.bind, callback)] == [None] * 3


def test_usual_operations_have_an_identity():
    def function(x):
        special, square = jax.scipy.special, jnp.outer(x, x) + jnp.eye(2)
        parts = (
            special.gammaln(x) + special.xlogy(x, x) + special.log_ndtr(x) + special.logit(x),
            jnp.logaddexp(x, 1.0) + jax.nn.softmax(x) + jax.nn.relu(x) + special.logsumexp(x),
            jnp.linalg.solve(square, x) + jnp.linalg.cholesky(square) @ jnp.sort(x).cumsum(),
            x.at[np.array([0, 0])].add(1.0)[::-1] * jnp.linalg.slogdet(square)[1] + x.max(),
            jax.random.gamma(jax.random.key(0), x) + jnp.interp(x, X, X),
        )
        return sum(parts)

    assert identity(function) == identity(function) is not None


def test_machine_code_runs_again_with_large_constants_and_unused_arguments():
    large = np.arange(1000.0)

    def function(unused, parts):
        return [jnp.linalg.cholesky(jnp.diag(parts["x"])), (large * parts["x"][0]).sum()]

    shapes = jax.eval_shape(lambda *args: args, np.ones(3), {"x": X})
    code = executables.to_bytes(executables.build(executables.lower(function, shapes), light=False))
    program = executables.from_bytes(code, shapes, jax.eval_shape(function, *shapes))
    for _ in range(2):  # later calls take a quicker path
        root, total = program(np.ones(3), {"x": np.array([4.0, 9.0])})
        assert (root.tolist(), total) == ([[2, 0], [0, 3]], 4 * large.sum())
    with pytest.raises(jax.errors.JaxRuntimeError):
        executables.from_bytes(b"no program", shapes, shapes)


def test_only_the_options_that_xla_lacks_are_left_out(monkeypatch):
    usual = executables.compiler_options()
    assert usual["xla_backend_optimization_level"] == 1
    monkeypatch.setitem(executables.WANTED_OPTIONS, "xla_no_such_option", True)
    assert executables.compiler_options.__wrapped__() == usual


def test_the_machine_includes_the_settings_that_change_a_program():
    assert set(executables.SETTINGS) - set(jax.config.values) == set()
    usual = executables.machine()
    with jax.default_matmul_precision("bfloat16"):
        assert executables.machine() != usual
