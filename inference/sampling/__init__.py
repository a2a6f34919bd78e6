"""The No-U-Turn sampler, run in coordinates in which a Laplace fit is standard normal."""
