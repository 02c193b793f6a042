"""Quadrature in mpmath that finds the mass of an integrand at any scale, or sees it diverge.

The range is mapped onto the line, explored at doubling distances, and covered by Gauss-Legendre
panels that are halved as needed: Davis and Rabinowitz (1984), Methods of Numerical Integration.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import TypeAlias

from mpmath import mp, mpf
from mpmath.calculus.quadrature import GaussLegendre

Number: TypeAlias = mpf
RealFunction = Callable[[Number], Number]
_MAX_PANELS = 1500  # an integrand that needs more oscillates or has a pole
_BOUNDLESS = 2**40  # a value with this many bits is growing without end
_FAR = 2**14  # what has not begun to fall at x = exp(+-_FAR) never will
# Doublings before a tail may be called spent, and before f may be called 0 throughout.
_LEAST_DOUBLINGS, _BLANK_DOUBLINGS = 5, 10
_SPARE_DOUBLINGS = 20  # beyond one for each bit, which a tail like 1/t^2 takes
_FAR_POINTS = (128, 512)  # far values of t, still within the range of a float
_LEVEL, _HARMONIC = 0.999, 0.4999  # ratios of f over a doubling: constant, and falling as 1/t
_STEADY = 1e-13  # the error allowed in a tail that is extrapolated
_STEEP = 1000  # a peak may hide beside a value that is so many times its neighbour


class NoValueError(ArithmeticError):
    """The expression has no real value here, or none that can be found accurately."""


def quadrature(f: RealFunction, low: Number, high: Number) -> Number:
    """The integral over an interval with at least one finite end; infinite if it diverges."""
    on_line = cache(_on_line(f, low, high))
    points, tails = [mp.zero], []
    for direction in (-1, 1):
        reached, tail = _explored(on_line, direction)
        points += reached
        tails.append(tail)
    if infinite := [tail for tail in tails if mp.isinf(tail)]:
        return max(infinite)
    return _panels(on_line, _around_peaks(on_line, sorted(points))) + sum(tails)


def _on_line(f: RealFunction, low: Number, high: Number) -> RealFunction:
    """f dx on the whole line, in the logarithm of the distance to an end."""

    def moved(end: Number, step: Number) -> Number:
        if end and abs(mp.mag(step) - mp.mag(end)) > _FAR / 4:
            if abs(step) < abs(end):
                raise NoValueError
            return step
        return mp.fadd(end, step, exact=True)

    def mapped(t: Number) -> Number:
        if mp.isinf(low) or mp.isinf(high):
            gap = mp.exp(t)
            return gap * f(moved(high, -gap) if mp.isinf(low) else moved(low, gap))
        share = 1 / (1 + mp.exp(abs(t)))
        gap = (high - low) * share
        return gap * (1 - share) * f(moved(low, gap) if t < 0 else moved(high, -gap))

    return mapped


def _explored(f: RealFunction, direction: int) -> tuple[list[Number], Number]:
    """Points at doubling distances until f is negligible, and the area beyond the last."""
    points, largest = [mp.zero], abs(f(mp.zero))
    for doubling in range(mp.prec + _SPARE_DOUBLINGS):
        t, previous = mp.ldexp(direction, doubling), f(points[-1])
        try:
            value = f(t)
        except NoValueError:
            if abs(previous * t) < mp.eps * largest or (
                not largest and doubling > _LEAST_DOUBLINGS
            ):
                return points[1:], mp.zero
            if doubling <= _LEAST_DOUBLINGS:
                raise
            return points[1:], _exponential_tail(f, points[-1])
        if not value and abs(t) >= _FAR_POINTS[-1] and 1 < largest <= abs(previous * t):
            return points[1:], mp.inf * previous  # still rising where the arithmetic gave out
        points.append(t)
        largest = max(largest, abs(value * t))
        if mp.mag(value) > _BOUNDLESS or (abs(t) >= _FAR and abs(value) > _LEVEL * abs(previous)):
            return points[1:], mp.inf * value
        is_far = doubling >= (_LEAST_DOUBLINGS if largest else _BLANK_DOUBLINGS)
        if is_far and abs(value * t) <= mp.eps * largest and not _grows_again(f, t, largest):
            return points[1:], mp.zero
    if abs(value) > _HARMONIC * abs(previous):
        return points[1:], mp.inf * value
    raise NoValueError


def _grows_again(f: RealFunction, t: Number, largest: Number) -> bool:
    """Whether a factor that grows overtakes the one that falls, far beyond t."""
    for far in _FAR_POINTS:
        with suppress(NoValueError):
            if far > abs(t) and abs(f(far * mp.sign(t))) > largest:
                return True
    return False


def _exponential_tail(f: RealFunction, t: Number) -> Number:
    """The area beyond t, where f can no longer be evaluated but falls at a steady rate."""
    near, middle, far = (abs(f(t * share)) for share in (0.5, 0.75, 1))
    if far > _LEVEL * near:
        return mp.inf * f(t)
    rate, earlier = (4 * mp.log(ratio) / abs(t) for ratio in (middle / far, near / middle))
    if abs(rate - earlier) * far > _STEADY * rate**2 * max(abs(f(mp.zero)), near):
        raise NoValueError
    return f(t) / rate


def _around_peaks(f: RealFunction, points: list[Number]) -> list[Number]:
    """The points, with more put in until no peak can hide between two of them."""
    for _ in range(mp.prec):
        sizes = [abs(f(t)) for t in points]
        peaks = [
            i
            for i in range(1, len(points) - 1)
            if sizes[i] >= max(sizes[i - 1], sizes[i + 1])
            and sizes[i] > _STEEP * min(sizes[i - 1], sizes[i + 1])
        ]
        if not peaks:
            break
        halves = {(points[i] + points[i + side]) / 2 for i in peaks for side in (-1, 1)}
        points = sorted({*points, *halves})
    return points


def _panels(f: RealFunction, points: list[Number]) -> Number:
    size = mp.fsum(min(abs(f(a)), abs(f(b))) * (b - a) for a, b in pairwise(points))
    nodes, weights, last_terms = _rule(mp.prec)
    pending, total = list(pairwise(points)), mp.zero
    for _ in range(_MAX_PANELS):
        if not pending:
            return total
        a, b = pending.pop()
        middle, half = (a + b) / 2, (b - a) / 2
        edge = max(abs(f(a)), abs(f(b)))
        if max(edge, abs(f(middle))) * half <= mp.eps * size:
            continue
        values = [f(middle + half * node) for node in nodes]
        area, top = half * mp.fdot(weights, values), max(map(abs, values))
        if mp.isinf(top):
            return area
        size = max(size, abs(area))
        # Gauss's error is about the square of the last Legendre terms, if it saw the ends too.
        rough = max(abs(mp.fdot(term, values)) for term in last_terms)
        error = rough**2 / top if 2 * top > edge else edge
        if error * half <= mp.eps * size:
            total += area
        else:
            pending += [(a, middle), (middle, b)]
    raise NoValueError


@cache
def _rule(bits: int) -> tuple[list[Number], list[Number], list[list[Number]]]:
    """Gauss-Legendre nodes and weights, and the weights that give the last two coefficients."""
    pairs = GaussLegendre(mp).calc_nodes(4 if bits < 120 else 5, bits)  # 24 or 48 nodes
    nodes, weights = (list(column) for column in zip(*pairs, strict=True))
    orders = (len(nodes) - 1, len(nodes) - 2)
    return nodes, weights, [[k * w * mp.legendre(k, z) for z, w in pairs] for k in orders]
