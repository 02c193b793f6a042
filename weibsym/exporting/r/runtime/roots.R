## Roots of rising functions, many at once: bisection on orders of magnitude, and then the
## Illinois method (Dowell and Jarratt, BIT 11, 1971, 168-174).

# Every fourth step is a bisection, and 70 of those leave a single double.
ROOT_STEPS <- 300

# For each row, where rising(x, rows) passes 0 between the two ends.
root_of <- function(rising, low, high) {
  largest <- .Machine$double.xmax
  low <- larger(low, -largest)
  high <- smaller(high, largest)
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
      secant <- smaller(larger(secant, a + least), b - least)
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
  x <- pick(low == -largest, -Inf, pick(high == largest, Inf, x))
  pick(is.na(below) | is.na(above), NaN, x)
}

# Between ends of very different sizes, it halves the range of their logs' magnitudes.
halfway <- function(a, b) {
  small <- larger(smaller(abs(a), abs(b)), 2^-1074)
  large <- larger(abs(a), abs(b))
  far <- sign(a + b) * exp(sinh((asinh(log(small)) + asinh(log(large))) / 2))
  pick(a < 0 & b > 0, 0, pick(large > 4 * small, far, a + (b - a) / 2))
}

# A curve that has not reached a value at this logit never does.
FARTHEST <- 1e300

# The logit of the level at which a rising curve is y.
logit_at <- function(curve, y, ...) {
  theta <- list(...)
  y <- rep_len(y, max(length(y), lengths(theta)))
  # Newton's method on asinh(curve) finds most, and those that it leaves are bracketed.
  t <- numeric(length(y))
  for (turn in 1:12) {
    here <- do.call(curve, c(list(t), theta))
    miss <- y - here[[1]]
    miss <- pick(abs(miss) > 1, (asinh(y) - asinh(here[[1]])) * sqrt(1 + here[[1]]^2), miss)
    step <- miss / here[[2]]
    t <- t + step
    is_found <- holds(abs(step) < 1e-10 & abs(miss) < 1e-10 * abs(y))
    if (all(is_found | !is.finite(t))) break
  }
  left <- which(!is_found)
  if (length(left)) {
    excess <- function(t, rows) {
      do.call(curve, c(list(t), rows_of(theta, left[rows])))[[1]] - y[left[rows]]
    }
    far <- rep(FARTHEST, length(left))
    t[left] <- root_of(excess, -far, far)
    t[left[which(excess(-far, seq_along(left)) >= 0)]] <- -Inf
    t[left[which(excess(far, seq_along(left)) <= 0)]] <- Inf
  }
  t
}
