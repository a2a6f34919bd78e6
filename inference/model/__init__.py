"""A NumPyro model as functions of vectors."""
