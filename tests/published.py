"""Data printed in the papers, and the example files."""

from math import inf
from pathlib import Path

import numpy as np

import weibsym as ws

EXAMPLES = Path(__file__).parents[1] / "examples"
BEARINGS = np.loadtxt(EXAMPLES / "bearings.csv", skiprows=1)

SCHOLZ = [7, 12.1, 22.8, 23.1, 25.7, 26.7, 29.0, 29.9, 39.5, 41.9]
# fmt: off
AL_FAWZAN = [0.438, 2.413, 3.073, 3.079, 3.137, 3.198, 3.918, 4.287, 4.508, 4.981, 5.115, 5.592,
             5.848, 5.958, 6.013]
TEIMOURI_1 = [30.94, 18.51, 16.62, 51.56, 22.85, 22.38, 19.08, 49.56, 17.12, 10.67, 25.43, 10.24,
              27.47, 14.70, 14.10, 29.93, 27.98, 36.02, 19.40, 14.97, 22.57, 12.26, 18.14, 18.84]
TEIMOURI_2 = [0.03, 0.12, 0.22, 0.35, 0.73, 0.79, 1.25, 1.41, 1.52, 1.79, 1.80, 1.94, 2.38, 2.40,
              2.87, 2.99, 3.14, 3.17, 4.72, 5.09]
# fmt: on


def own_weibull():
    """A Weibull that the engine can know only by its formula."""
    return ws.declare(
        "mine",
        pdf="m/η * (x/η)^(m - 1) * exp(-(x/η)^m)",
        params={"m": (0, inf), "η": (0, inf)},
    )


def values(fit):
    return list(fit.params.values())
