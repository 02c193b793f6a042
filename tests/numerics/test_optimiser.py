"""The optimiser's two forms take the same steps, to maxima that are known in closed form."""

import numpy as np
import pytest

from weibsym.numerics import optimiser
from weibsym.numerics.evolution import evolve
from weibsym.numerics.quadratic_model import stacked
from weibsym.numerics.stopping import AT_WALL, Limits

LEAST = -32.0


def valley(u):
    """Rosenbrock's function, turned over: its top is at (1, ..., 1)."""
    p, rise = len(u), u[1:] - u[:-1] ** 2
    gradient, hessian, i = 2 * (1 - u), np.zeros((p, *u.shape)), np.arange(p - 1)
    hessian[range(p), range(p)] = -2
    gradient[:-1] += 40 * rise * u[:-1]
    gradient[1:] -= 20 * rise
    hessian[i, i] += 40 * rise - 80 * u[:-1] ** 2
    hessian[i + 1, i + 1] -= 20
    hessian[i, i + 1] = hessian[i + 1, i] = 40 * u[:-1]
    return stacked(-((1 - u) ** 2).sum(axis=0) - 10 * (rise**2).sum(axis=0), gradient, hessian)


def searched(objective, start, lower=-np.inf, is_closed=None, rounding=np.zeros_like):
    """The ends, and how many points each search took."""
    counts = np.zeros(start.shape[1], int)

    def evaluate(points, rows):
        counts[rows] += 1
        return objective(points)

    bounds = np.full(start.shape, lower)
    limits = Limits(np.arange(len(counts)), bounds, lambda at, _: rounding(at), is_closed)
    with np.errstate(all="ignore"):
        return optimiser.maximise(evaluate, start, limits, 1e-7, 200), counts


@pytest.fixture(params=["floats", "arrays"])
def form(request, monkeypatch):
    if request.param == "arrays":
        monkeypatch.setattr(optimiser, "_FEW", {})


@pytest.mark.parametrize("count", [4, 40], ids=["from the start", "handed over"])
@pytest.mark.parametrize("p", [1, 2, 3, 5])
def test_floats_and_arrays_take_the_same_steps(p, count, monkeypatch):
    start = np.random.default_rng(p).uniform(-3, 3, (p, count))
    plain, steps = searched(valley, start)
    monkeypatch.setattr(optimiser, "_FEW", {})
    arrays, array_steps = searched(valley, start)
    assert plain.converged.all() and arrays.converged.all()
    assert plain.point == pytest.approx(arrays.point, abs=1e-9)
    tops = plain.point[:, plain.point[0] > 0]  # from 4 coordinates on, there is a second maximum
    assert tops.size and tops == pytest.approx(np.ones(tops.shape), abs=1e-9)
    assert steps.tolist() == array_steps.tolist()


@pytest.mark.parametrize(("weight", "top"), [(0, LEAST), (1, np.log(1e-3))])
def test_a_leap_to_the_bound_does_not_pass_a_maximum(form, weight, top):
    def objective(u):
        loss = 1000 * np.exp(u)
        return np.vstack([weight * u - loss, weight - loss, -loss])

    ends, steps = searched(objective, np.zeros((1, 1)), LEAST, np.array([True]))
    assert ends.converged[0] and ends.point[0, 0] == pytest.approx(top)
    assert steps[0] == 2 or weight


def test_a_search_stops_where_rounding_takes_over(form):
    def rising(u):
        return np.vstack([np.log(u), 1 / u, -1 / u**2])

    ends, _ = searched(rising, np.ones((1, 1)), rounding=lambda u: 1e-16 * np.exp(u))
    assert not ends.converged[0]
    assert np.log(1e11) - AT_WALL < ends.point[0, 0] <= np.log(1e11) + 1e-3


def test_evolution_finds_each_problem_its_own_corner():
    tops = np.array([[0.3, -2.0, 1.7], [1.0, 0.5, -0.4]])
    population = np.random.default_rng(1).normal(0, 2, (2, 1, 60)).repeat(3, axis=1)

    def run(own):
        def heights(points, rows):
            return -np.abs(points - tops[:, own][:, rows]).sum(axis=0)

        box = np.full((2, len(own)), 9.0)
        return evolve(heights, population[:, own], -box, box)

    points, has_agreed = run([0, 1, 2])
    assert has_agreed.all() and points == pytest.approx(tops, abs=1e-9)
    assert (run([1])[0][:, 0] == points[:, 1]).all()


def test_evolution_stops_early_only_at_the_maximum_that_is_known():
    def heights(points, _):
        return np.maximum(
            -((points - 1) ** 2).sum(axis=0), -1e-3 - ((points + 30) ** 2).sum(axis=0)
        )

    population = np.random.default_rng(1).normal(0, 2, (2, 1, 60)).repeat(3, axis=1)
    box, known = np.full((2, 3), 40.0), np.array([[1, -30, np.nan]] * 2)
    points, has_agreed = evolve(heights, population, -box, box, known)
    errors = np.abs(points - 1).max(axis=0)
    assert has_agreed.all() and (errors[1:] < 1e-5).all() and 1e-5 < errors[0] < 0.05
