"""One kernel where XLA can make it, and an ordinary program wherever it cannot."""

import secrets

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from inference.compiler import fused as module
from inference.compiler.jax_internals import executables, single_kernel
from inference.compiler.programs import Clock, Program

MATRIX, UNUSED = np.array([[4.0, 1], [1, 3]]), np.ones(5)


def power(matrix, unused):
    def step(_, x):
        return jax.scipy.linalg.cho_solve((jnp.linalg.cholesky(matrix), True), x)

    return jax.lax.fori_loop(0, 3, step, jnp.ones(2))


def made(identity, sound=lambda program: True):
    program = module.fused(power, (MATRIX, UNUSED), 2, identity, Clock(), sound)
    assert np.allclose(program(MATRIX, UNUSED), np.linalg.matrix_power(MATRIX, -3).sum(axis=1))
    return program


def test_a_kernel_is_compiled_apart_and_then_read_from_the_cache(monkeypatch):
    assert not isinstance(made(identity := secrets.token_hex()), Program)
    monkeypatch.setattr(module, "_known", {})
    monkeypatch.setattr(single_kernel, "compile_apart", pytest.fail)
    assert not isinstance(made(identity), Program)


def test_an_abort_of_xla_leaves_this_process_alive_and_is_remembered(monkeypatch, tmp_path):
    (script := tmp_path / "abort.py").write_text("import os\nos._exit(134)")
    monkeypatch.setattr(single_kernel, "SCRIPT", script)
    assert isinstance(made(identity := secrets.token_hex()), Program)
    monkeypatch.setattr(module, "_known", {})
    monkeypatch.setattr(single_kernel, "compile_apart", pytest.fail)
    assert isinstance(made(identity), Program)


def test_a_kernel_that_gives_wrong_values_is_not_used():
    assert isinstance(made(secrets.token_hex(), lambda program: False), Program)


def test_what_needs_the_runtime_is_not_even_tried():
    lowered = single_kernel.lower(jnp.linalg.eigvalsh, (MATRIX,))
    assert single_kernel.compile_apart(lowered, (MATRIX,)) is None
    assert "custom_call" in executables.lower(power, (MATRIX, UNUSED)).as_text()
