"""The refits of a profile, on an objective whose gradient promises far more than it gives."""

from types import SimpleNamespace

import numpy as np

from inference.marginal.objective import Point
from inference.marginal.optimise import Optimum
from inference.profiles.surface import Surface


class Rough:
    joint = SimpleNamespace(start=(np.zeros(2), np.zeros(0)))
    evaluations = 0

    def at(self, theta, near=None, gradient=True):
        self.evaluations += 1
        return Point(theta, np.zeros(0), 0.0, 0.0, -0.005 * theta[1], np.array([0.0, -1.0]), None)


def test_a_refit_that_only_crawls_is_given_up_soon():
    rough = Rough()
    surface = Surface(rough, Optimum(rough.at(np.zeros(2)), np.eye(2), 0, np.ones(2)))
    assert surface.at([0], [1.0]) is None
    assert rough.evaluations < 50
