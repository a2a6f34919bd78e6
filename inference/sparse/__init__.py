"""Sparse matrices known only by their products: finding, compressing and factoring them."""
