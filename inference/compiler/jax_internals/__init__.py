"""The only code that uses parts of JAX and XLA which may change without notice.

``tests/inference/compiler/test_jax_internals.py`` tests each thing that it assumes of them.
"""
