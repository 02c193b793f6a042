"""Problems that once defeated the fitter, kept apart from the seeds so that they never change."""

from math import inf

import numpy as np

from benchmarks.stress.families import NAMED
from benchmarks.stress.problems import Problem, Rows

# fmt: off
_NEARLY_NORMAL = [
    -147636238.7266406, -147101185.1457708, -147125892.28468236, -146932594.27122527,
    -147388162.19793049, -147780089.25282145, -147162937.22368625, -147812080.45081824,
    -147749666.64521924, -147147886.28152347, -147285975.29700664, -147684609.47273865,
    -147701953.70449156, -147493951.40107927, -147438974.14152202, -147462802.9602386,
    -147333793.02218717, -147434155.6228406, -146838782.66435552, -147261482.7305091,
    -147735240.41612506, -147334147.30048484, -147640275.23364758, -147395946.51565713,
    -147696999.8486929, -147637043.75037593, -147370873.14269143, -147606650.21967146,
    -147361957.8380932, -147860769.26818284, -147550826.8716058, -147177518.73809248,
    -147815997.98245046, -147361549.09052268, -147567136.7512516, -147081197.83929643,
    -147191560.24505737, -147380990.7020785, -147781078.0758247, -147020262.3107558,
    -147136578.72096872, -147702501.34515706, -146779494.14900625, -147941969.42950052,
    -147614225.95215657, -147574121.40328342, -147714350.81772232, -147749499.934414,
    -147438890.75946224, -148311602.37633637, -147801686.16256118, -147695228.39173722,
    -147616650.97368568, -147216469.91925848, -147944736.4474386, -147164915.26947853,
    -147443182.66183597, -147469363.1275867,
]
_FEW = [
    1889862141610.17, 1954593324164.5752, 1927123072004.9436, 1917298680675.4648,
    1869286643800.8506, 1870580920284.0347, 1928396348017.893, 1867480189091.1213,
    1956473705266.8494, 1939627232220.5273,
]
_INSPECTIONS = [
    -inf, 0.8477024477936752, 1.3637019098397773, 3.9685701429796416, 6609634.400872201,
    757823156.7440573, inf,
]
# fmt: on
_SPREAD_OUT = [0.002061855009888076, 4.965991655470244e-10, 1.2233006269365374]
_DAGUM = {"shape": 151.33063964230175, "a": 37.00718437767381, "scale": 0.00010122431769930604}


def _dagum_sample() -> Rows:
    p = np.random.default_rng([12389, 2024]).random(21 + 1577)[21:]
    return Rows.of(_DAGUM["scale"] * np.expm1(-np.log(p) / _DAGUM["a"]) ** (-1 / _DAGUM["shape"]))


# Each with the right verdict. The rival starts from the parameters that gave the sample.
HARD = [
    (
        Problem(NAMED["dagum"], _DAGUM, _dagum_sample(), "a sum underflows far from the maximum"),
        "fitted",
    ),
    (
        Problem(
            NAMED["lognormal3"],
            {"sigma": 0.008148688856877953, "scale": 39402476.14296166, "loc": -186893446.12819588},
            Rows.of(_NEARLY_NORMAL),
            "a nearly normal lognormal3",
        ),
        "fitted",
    ),
    (
        Problem(
            NAMED["birnbaum_saunders"],
            {"shape": 277.2628960088065, "scale": 91858.44760971218},
            Rows.of(_INSPECTIONS[:-1], _INSPECTIONS[1:], [10, 4, 21, 25, 8, 42]),
            "every centred start misses an interval",
        ),
        "fitted",
    ),
    (
        Problem(
            NAMED["log_cauchy"],
            {"mu": -6.217043923023125, "sigma": 10.24494615824623},
            Rows.of(_SPREAD_OUT, entry=[_SPREAD_OUT[1], -inf, _SPREAD_OUT[0]]),
            "a Cauchy likelihood is higher at an outlying value",
        ),
        "no maximum",
    ),
    (
        Problem(
            NAMED["lognormal3"],
            {"sigma": 0.12367791063543963, "scale": 290056206233.6588, "loc": 1608722157700.098},
            Rows.of(_FEW),
            "the normal limit beats a local maximum",
        ),
        "no maximum",
    ),
]
