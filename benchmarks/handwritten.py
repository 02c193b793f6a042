"""The baseline: a Weibull fitter written by hand in NumPy, and for nothing else.

Newton's method on the profile equation for the shape, in cache-sized blocks. Logs are taken once,
products are never stored, and converged rows are dropped. It checks nothing.
"""

import numpy as np

BLOCK = 32_000
TOLERANCE = 1e-6  # the last step leaves an error of about its square


def fit_rows(samples):
    """Shape, scale and log-likelihood for each row of complete samples."""
    step = max(BLOCK // samples.shape[1], 1)
    return np.hstack([_fit_block(samples[i : i + step]) for i in range(0, len(samples), step)])


def _fit_block(samples):
    n, ones = samples.shape[1], np.ones(samples.shape[1])
    logs = np.log(samples)
    centre = logs @ ones / n
    logs -= centre[:, None]
    y, squares, rows = logs, logs * logs, np.arange(len(samples))
    shape = np.pi / np.sqrt(6 * (squares @ ones) / n)
    k = shape.copy()
    while len(rows):
        powers = np.exp(k[:, None] * y)
        total = powers @ ones
        first, second = np.vecdot(powers, y) / total, np.vecdot(powers, squares) / total
        change = (1 / k - first) / (second - first * first + 1 / (k * k))
        shape[rows] = k = np.maximum(k + change, k / 2)
        moving = np.abs(change) > TOLERANCE * k
        if not moving.all():
            rows, k, y, squares = rows[moving], k[moving], y[moving], squares[moving]
    log_mean = np.log(np.exp(shape[:, None] * logs) @ ones / n)
    return shape, np.exp(centre + log_mean / shape), n * (np.log(shape) - log_mean - centre - 1)


def fit_one(sample):
    """The same for one large sample."""
    n, logs = len(sample), np.log(sample)
    centre = logs.mean()
    logs -= centre
    blocks = [(y, y * y) for y in np.array_split(logs, max(n // BLOCK, 1))]
    k, change = np.pi / np.sqrt(6 * (logs @ logs) / n), np.inf
    while abs(change) > TOLERANCE * k:
        sums = np.zeros(3)
        for y, squares in blocks:
            powers = np.exp(k * y)
            sums += powers.sum(), powers @ y, powers @ squares
        first, second = sums[1:] / sums[0]
        change = (1 / k - first) / (second - first * first + 1 / (k * k))
        k = max(k + change, k / 2)
    log_mean = np.log(sum(np.exp(k * y).sum() for y, _ in blocks) / n)
    return k, np.exp(centre + log_mean / k), n * (np.log(k) - log_mean - centre - 1)


def shape_bounds(shape, n, nsim, rng):
    """Exact 95% bounds on a shape that was estimated from n values."""
    ratios = fit_rows(rng.standard_exponential((nsim, n)))[0]
    return np.quantile(shape / ratios, [0.025, 0.975])
