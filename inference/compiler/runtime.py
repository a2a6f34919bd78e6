"""The conditions under which every fit runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import jax
from threadpoolctl import ThreadpoolController

# Data made after the import are then in double precision too, and so is a plain NumPyro run.
jax.config.update("jax_enable_x64", True)


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()


@contextmanager
def numerics() -> Iterator[None]:
    """Double precision, and one BLAS thread: on small matrices more would only fight XLA's."""
    if not jax.config.values["jax_enable_x64"]:
        jax.config.update("jax_enable_x64", True)
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield
