"""Stochastic variational inference: the normal distribution nearest to the posterior."""
