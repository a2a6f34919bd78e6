"""NumPyro distributions that the model families share. Any NumPyro model can use them."""
