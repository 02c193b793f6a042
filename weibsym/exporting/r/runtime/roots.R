## Roots of rising functions, many at once: bisection on orders of magnitude, and then the Illinois
## method (Dowell and Jarratt, BIT 11, 1971, 168-174).

# Every fourth step is a bisection, and 70 of those leave a single double.
ROOT_STEPS <- 300

# For each row, where rising(x, rows) passes 0 between the two ends.
root_of <- function(rising, low, high) {
  largest <- .Machine$double.xmax
  low <- pmax(low, -largest)
  high <- pmin(high, largest)
  below <- rep(-Inf, length(low))
  above <- -below
  moved <- numeric(length(low))
  rows <- seq_along(low)
  for (turn in seq_len(ROOT_STEPS)) {
    a <- low[rows]
    b <- high[rows]
    x <- halfway(a, b)
    is_open <- x > a & x < b
    if (turn %% 4 != 0) {
      least <- .Machine$double.eps * abs(x)
      secant <- a + (b - a) * (below[rows] / (below[rows] - above[rows]))
      secant <- pmin(pmax(secant, a + least), b - least)
      is_near <- b - a <= 2 * abs(x) & is.finite(below[rows] + above[rows])
      x <- pick(is_near & secant > a & secant < b, secant, x)
    }
    rows <- rows[is_open]
    if (!length(rows)) break
    x <- x[is_open]
    y <- rising(x, rows)
    # A formula that has no value has most likely overflowed, on the side away from 1.
    way <- pick(is.na(y), pick(abs(x) > 1, sign(x), -sign(x)), sign(y))
    fade <- pick(way == moved[rows], 0.5, 1)
    below[rows] <- pick(way <= 0, y, below[rows] * fade)
    above[rows] <- pick(way >= 0, y, above[rows] * fade)
    low[rows] <- pick(way <= 0, x, low[rows])
    high[rows] <- pick(way >= 0, x, high[rows])
    moved[rows] <- way
  }
  x <- pick(below == -Inf & above < Inf | abs(below) < abs(above), low, high)
  pick(is.na(below) | is.na(above), NaN, pick(low == -largest, -Inf, pick(high == largest, Inf, x)))
}

# Between ends of very different sizes, it halves the range of their logs' magnitudes.
halfway <- function(a, b) {
  small <- pmax(pmin(abs(a), abs(b)), 2^-1074)
  large <- pmax(abs(a), abs(b))
  far <- sign(a + b) * exp(sinh((asinh(log(small)) + asinh(log(large))) / 2))
  pick(a < 0 & b > 0, 0, pick(large > 4 * small, far, a + (b - a) / 2))
}

# A curve that has not reached a value at this logit never does.
FARTHEST <- 1e300

# The logit of the level at which a rising curve is y.
logit_at <- function(curve, y, ...) {
  theta <- list(...)
  y <- rep_len(y, max(length(y), lengths(theta)))
  excess <- function(t, rows) do.call(curve, c(list(t), rows_of(theta, rows)))[[1]] - y[rows]
  far <- rep(FARTHEST, length(y))
  t <- root_of(excess, -far, far)
  pick(excess(-far, seq_along(y)) >= 0, -Inf, pick(excess(far, seq_along(y)) <= 0, Inf, t))
}
