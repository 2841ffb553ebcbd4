"""The small site on made-up hills."""

import numpy as np

import omwflo

AXIS = np.arange(-1200.3, 2700.0, 37.0)


def height(x, y):
    return 200 + 60 * np.exp(-(((x - 500) / 600) ** 2) - ((y - 500) / 500) ** 2) + 0.02 * x


GROUND = omwflo.Ground(AXIS, AXIS, height(AXIS[:, None], AXIS))
