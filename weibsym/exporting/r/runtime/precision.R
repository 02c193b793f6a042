## Lost digits. Each formula that can lose them has a running bound on its rounding error (Higham,
## Accuracy and Stability of Numerical Algorithms, 2002, chapter 3).

# The relative error that passes without a warning.
PRECISION <- 1e-9

# Below the first log a value is 0 in doubles. Below the second the bound itself is lost.
LEAST <- c(value = -745, bound = -1e14)

density_error <- function(x, theta) {
  if (has$log_pdf_error) {
    inside(log_pdf_error, x, theta, 0, 0)
  } else {
    numeric(length(x))
  }
}

# Of the log of the smaller tail. An integral is as good as the density.
tail_error <- function(x, theta, tails) {
  error <- numeric(length(x))
  for (side in c("lower", "upper")) {
    rows <- which((tails$upper < tails$lower) == (side == "upper"))
    if (!length(rows)) next
    bound <- TAIL_ERRORS[[side]]
    if (!is.null(bound)) error[rows] <- inside(bound, x[rows], rows_of(theta, rows), 0, 0)
  }
  small <- smaller(tails$lower, tails$upper)
  if (has$log_cdf_by_quadrature) {
    error <- pick(tails$lower < FAR_TAIL, density_error(x, theta), error)
  }
  if (has$log_sf_by_quadrature) {
    error <- pick(tails$upper < FAR_TAIL, density_error(x, theta), error)
  }
  # A tail cannot be 0 where the density is not.
  rows <- which(small == -Inf)
  if (length(rows)) {
    mass <- inside(log_pdf, x[rows], rows_of(theta, rows), -Inf, -Inf) + log(abs(x[rows]))
    error[rows] <- pick(mass > log(.Machine$double.xmin), Inf, 0)
  }
  error
}

# The logs, marked if one has lost digits: of its own if it is wanted as a log, or else of its exp.
judged <- function(logs, error, as_log) {
  allowed <- PRECISION * if (as_log) larger(abs(logs), 1) else 1
  counts <- logs > LEAST[["bound"]] & (as_log | logs + error > LEAST[["value"]])
  structure(logs, is_lost = any(error > allowed & counts | logs == Inf & error != 0, na.rm = TRUE))
}

judged_tail <- function(x, theta, side, as_log, tails = log_tails(x, theta)) {
  error <- tail_error(x, theta, tails)
  small <- smaller(tails$lower, tails$upper)
  is_small <- tails[[side]] == small
  share <- pick(small > LEAST[["bound"]], exp(smaller(small + error, 0)), 0)
  logs <- judged(tails[[side]], pick(is_small, error, times(share, error)), as_log)
  if (any(is_small & small == -Inf & error == Inf, na.rm = TRUE)) attr(logs, "is_lost") <- TRUE
  logs
}

# Far out the hazard is not a difference of the two logs, so each is judged by its own size.
judged_hazard <- function(x, theta) {
  tails <- log_tails(x, theta)
  upper <- judged_tail(x, theta, "upper", TRUE, tails)
  density <- judged(log_density(x, theta), density_error(x, theta), TRUE)
  is_lost <- attr(upper, "is_lost") || attr(density, "is_lost")
  structure(log_hazard_rate(x, theta, tails$upper), is_lost = is_lost)
}

# An error in a tail moves its quantile by that share of the tail's width.
judged_quantiles <- function(x, theta) {
  if (has$integrated_tails) {
    error <- density_error(x, theta)
    if (!any(error > PRECISION, na.rm = TRUE)) return(x)
  }
  tails <- log_tails(pick(is.na(x), -Inf, x), theta)
  error <- tail_error(pick(is.na(x), -Inf, x), theta, tails)
  rows <- which(error > PRECISION & error < Inf)
  if (!length(rows)) return(x)
  small <- smaller(tails$lower, tails$upper)[rows]
  width <- exp(small - log_density(x[rows], rows_of(theta, rows)))
  is_lost <- error[rows] * width > PRECISION * abs(x[rows]) & small > LEAST[["bound"]]
  structure(x, is_lost = any(is_lost, na.rm = TRUE))
}

# A bound on the rounding of the log-likelihood.
likelihood_error <- function(theta, failed, running) {
  errors <- density_error(failed, theta)
  if (length(running) && !is.null(TAIL_ERRORS$upper)) {
    errors <- c(errors, inside(TAIL_ERRORS$upper, running, theta, 0, 0))
  }
  sum(errors, na.rm = TRUE)
}

# The slopes of exp(a) and of log(1 + exp(a)), as far as an error in a may raise them.
exp_at_most <- function(a, error) {
  exp(larger(a, smaller(a + smaller(error, 1e295, na.rm = TRUE), 0)))
}

slope_at_most <- function(slope, a, error) {
  larger(slope, expit(a + smaller(error, 1e295, na.rm = TRUE)))
}
