## From the formulas, which hold inside the support, to the whole line. All is computed in logs.

# Beyond this a formula may overflow, where its value is too small for a double.
HUGE <- 1e30

support_at <- function(x, theta) lapply(do.call(support, theta), rep_len, length(x))

# The formula inside the support, and the given values on either side of it.
inside <- function(formula, x, theta, below, above) {
  ends <- do.call(support, theta)
  result <- pick(x <= ends[[1]], below, above)
  rows <- which(x > ends[[1]] & x < ends[[2]])
  if (length(rows)) result[rows] <- at(formula, x[rows], rows_of(theta, rows))
  result
}

log_density <- function(x, theta) {
  result <- inside(log_pdf, x, theta, -Inf, -Inf)
  ends <- do.call(support, theta)
  for (side in 1:2) {
    rows <- which(x == ends[[side]] & is.finite(x))
    if (length(rows)) result[rows] <- log_density_at_end(x[rows], rows_of(theta, rows), side)
  }
  pick(!holds(result < Inf) & abs(x) > HUGE, -Inf, result)
}

# The limit from inside, read at two of the least distances that doubles can hold.
log_density_at_end <- function(end, theta, side) {
  gap <- c(1, -1)[side] * larger(abs(end) * .Machine$double.eps, 1e-290)
  nearer <- at(log_pdf, end + gap, theta)
  on_end <- at(log_pdf, end, theta)
  limit <- limit_of(at(log_pdf, end + 1024 * gap, theta), nearer)
  limit <- pick(abs(on_end - nearer) < 1e-3, on_end, limit)
  if (has$log_pdf_at_end) {
    # Deeper than doubles go, a power of the distance shows whether it is 0, to about 1e-14.
    deep <- lapply(c(-1e4, -2e4), function(depth) at(log_pdf_at_end, end, c(depth, theta)))
    rise <- deep[[2]] - deep[[1]]
    limit <- pick(is.finite(rise), pick(abs(rise) < 1e-10, deep[[1]], Inf * rise), limit)
  }
  limit
}

# Two logs so close have reached their limit.
SAME_LIMIT <- 1e-6

limit_of <- function(near, nearer) {
  pick(near == nearer | abs(nearer - near) < SAME_LIMIT, nearer, Inf * (nearer - near))
}

# A closed form that cancels in a tail is still accurate above this log-probability.
FAR_TAIL <- -3

# An integral cannot improve on an error so small.
AS_GOOD <- 1e-12

# Whether a tail is far, and its formula not known to be as accurate as the density.
is_better_integrated <- function(side, x, theta, small) {
  is_far <- !holds(small > FAR_TAIL)
  if (has$error_bounds) {
    bound <- TAIL_ERRORS[[side]]
    if (any(is_far) && !is.null(bound) && !IS_INTEGRAL[[side]]) {
      is_good <- inside(bound, x, theta, 0, 0) <= density_error(x, theta) + AS_GOOD
      is_far <- is_far & !holds(is_good & is.finite(small))
    }
  }
  is_far
}

# The logs of both tails. The smaller comes from its formula, and the other is its complement.
log_tails <- function(x, theta) {
  lower <- inside(log_cdf, x, theta, -Inf, 0)
  upper <- inside(log_sf, x, theta, 0, -Inf)
  overflows <- !holds(smaller(lower, upper, na.rm = TRUE) <= 0) & abs(x) > HUGE
  is_upper <- pick(overflows, x > 0, holds(upper < log(0.5) | lower > log(0.5)))
  small <- pick(overflows, -Inf, pick(is_upper, upper, lower))
  if (has$log_cdf_by_quadrature) {
    far <- which(!is_upper & is_better_integrated("lower", x, theta, small))
    if (length(far)) {
      small[far] <- inside(log_cdf_by_quadrature, x[far], rows_of(theta, far), -Inf, 0)
    }
  }
  if (has$log_sf_by_quadrature) {
    far <- which(is_upper & is_better_integrated("upper", x, theta, small))
    if (length(far)) {
      small[far] <- inside(log_sf_by_quadrature, x[far], rows_of(theta, far), 0, -Inf)
    }
  }
  if (has$log_sf_on_axis) {
    past <- which(x >= do.call(support, theta)[[2]] | (overflows & is_upper))
    if (length(past)) small[past] <- log_never(rows_of(theta, past))
    is_upper[past] <- TRUE
  }
  large <- log1mexp(smaller(small, 0))
  list(lower = pick(is_upper, large, small), upper = pick(is_upper, small, large))
}

# Logs of distances along the support, which go on far beyond the largest double.
DEPTHS <- c(2, 5, 10, 20, 30, 40, 85, 170, 340, 680, 1e4, 1e6, 1e12)

# A log that may err by more is no reading of a limit.
SOUND <- 1e-4

# Once rounding blurs a limit so much, -Inf is a cancellation.
BLURRED <- 1e-11

# The log of the share that never fails: log_sf, followed until it settles.
log_never <- function(theta) {
  limit <- rep(NaN, max(lengths(theta)))
  is_settled <- is_blurred <- FALSE
  for (depth in DEPTHS) {
    reading <- at(log_sf_on_axis, rep(depth, length(limit)), theta)
    error <- at(log_sf_on_axis_error, rep(depth, length(limit)), theta)
    size <- larger(abs(reading), 1)
    change <- abs(reading - limit)
    is_read <- holds((reading == -Inf & !is_blurred) | (error < SOUND * size & size < Inf))
    is_rounding <- holds(change <= error & error < Inf) # then the earlier reading is the better
    is_settled <- pick(is_read, is_rounding | change < SAME_LIMIT * size, is_settled)
    limit <- pick(is_read & !is_rounding, reading, limit)
    is_blurred <- holds(is_settled) & (is_blurred | holds(error > BLURRED * size))
  }
  pick(is_settled, smaller(limit, 0), -Inf)
}

# The relative error that rounding leaves in that log.
SAME_SHARE <- 1e-13

# At infinity it is the limit. Past an end that no unit outlives it has no value.
log_hazard_rate <- function(x, theta, upper = log_tails(x, theta)$upper) {
  result <- log_hazard_within(x, theta, upper)
  high <- support_at(x, theta)[[2]]
  rows <- which(x == Inf & high == Inf)
  if (length(rows)) {
    far <- lapply(c(1e75, 1e150), rep, length(rows))
    far <- lapply(far, log_hazard_within, rows_of(theta, rows))
    result[rows] <- limit_of(far[[1]], far[[2]])
  }
  pick(x == high & is.finite(x) & is.na(result), Inf, result)
}

# Beyond this cumulative hazard, Laplace's method is better than a difference of two huge logs,
# provided that its correction is as small as the second.
LAPLACE <- c(from = 1e5, correction = 1e-4)

log_hazard_within <- function(x, theta, upper = log_tails(x, theta)$upper) {
  result <- log_density(x, theta) - upper
  if (has$log_hazard) {
    closed <- inside(log_hazard, x, theta, NaN, NaN)
    result <- pick(is.na(closed), result, closed)
  }
  if (has$log_pdf_slopes) {
    far <- which(upper < -LAPLACE[["from"]] & x < do.call(support, theta)[[2]])
    if (length(far)) {
      slopes <- do.call(log_pdf_slopes, c(list(x[far]), rows_of(theta, far)))
      correction <- slopes[[2]] / slopes[[1]] / slopes[[1]]
      is_sound <- slopes[[1]] < 0 & abs(correction) < LAPLACE[["correction"]]
      result[far] <- pick(is_sound, log(-slopes[[1]]) - log1p(correction), result[far])
    }
  }
  result
}

quantiles <- function(level, theta, lower.tail, log.p) {
  given <- if (log.p) pick(level <= 0, level, NaN) else log(pick(level <= 1, level, NaN))
  other <- if (log.p) log1mexp(given) else log1p(-pick(level >= 0, level, NaN))
  lower <- if (lower.tail) given else other
  upper <- if (lower.tail) other else given
  ends <- support_at(level, theta)
  never <- -Inf
  if (has$log_sf_on_axis) {
    never <- log_never(theta)
    upper <- pick(abs(upper - never) <= SAME_SHARE * smaller(-never, 1), never, upper)
  }
  x <- pick(upper < never, Inf, pick(upper == never, ends[[2]], NaN))
  x <- pick(lower == -Inf, ends[[1]], x)
  for (is_upper in c(FALSE, TRUE)) {
    rows <- which(lower > -Inf & upper > never & (upper < lower) == is_upper)
    if (length(rows)) {
      x[rows] <- tail_quantile(smaller(lower, upper)[rows], is_upper, rows_of(theta, rows))
    }
  }
  x
}

# The miss in a log-probability, absolute and relative, that rounding can explain.
INVERTED <- c(1e-12, 1e-14)

# The points that have these log-probabilities beyond them.
tail_quantile <- function(target, is_upper, theta) {
  if (has$lower_quantile) {
    ends <- do.call(support, theta)
    x <- at(if (is_upper) upper_quantile else lower_quantile, target, theta)
    x <- smaller(larger(x, ends[[1]]), ends[[2]])
    if (has$derived_quantile) {
      # Where the closed form has lost digits, or has underflowed, the cdf is inverted instead.
      miss <- log_tails(pick(is.na(x), 0, x), theta)[[1 + is_upper]] - target
      lost <- which(is.na(x) | abs(miss) > INVERTED[1] - INVERTED[2] * target)
      if (length(lost)) x[lost] <- tail_root(target[lost], is_upper, rows_of(theta, lost))
    }
    x
  } else {
    tail_root(target, is_upper, theta)
  }
}

tail_root <- function(target, is_upper, theta) {
  excess <- function(x, rows) {
    tails <- log_tails(x, rows_of(theta, rows))
    if (is_upper) target[rows] - tails$upper else tails$lower - target[rows]
  }
  ends <- support_at(target, theta)
  x <- root_of(excess, ends[[1]], ends[[2]])
  # Where the formula overflows before the level is reached, the tail goes on as a power.
  rows <- which(abs(x) > HUGE & is.finite(x) & is.infinite(pick(x > 0, ends[[2]], ends[[1]])))
  if (length(rows)) {
    miss <- excess(x[rows] / 2, rows)
    far <- x[rows] / 2 * 1024^(miss / (excess(x[rows] / 2048, rows) - miss))
    is_stopped <- !is.finite(excess(x[rows] * (1 + 1e-9), rows)) & far / x[rows] > 1
    x[rows] <- pick(is_stopped, far, x[rows])
  }
  x
}
