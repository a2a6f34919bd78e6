"""A sparsity pattern, analysed once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from inference.sparse.cholesky import Factorise, plan_cholesky
from inference.sparse.colouring import Compression


@dataclass(frozen=True)
class Structure:
    """A pattern, with the means to fill and to factor it."""

    pattern: sparse.csr_array
    compression: Compression
    factorise: Factorise


def structure_of(pattern: sparse.csr_array) -> Structure:
    """Analyse a symmetric pattern that has its whole diagonal. Recent ones are remembered."""
    pattern.sort_indices()
    return _analyse(
        *(part.astype(np.int64).tobytes() for part in (pattern.indices, pattern.indptr))
    )


@lru_cache(maxsize=8)
def _analyse(column_bytes: bytes, start_bytes: bytes) -> Structure:
    columns, starts = (np.frombuffer(part, np.int64).copy() for part in (column_bytes, start_bytes))
    size = len(starts) - 1
    pattern = sparse.csr_array((np.ones(len(columns), bool), columns, starts), shape=(size, size))
    compression = Compression(pattern)
    return Structure(
        pattern, compression, plan_cholesky(compression.rows, compression.columns, size)
    )
