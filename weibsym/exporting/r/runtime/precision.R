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

# Logs, with bounds on their errors. One of -Inf stands for the most that it may be, with no digit
# of that known.
density_reading <- function(x, theta, logs) {
  error <- density_error(x, theta)
  rows <- which(logs == -Inf)
  error[rows] <- 1
  if (has$log_pdf_ceiling) {
    if (length(rows)) {
      most <- inside(log_pdf_ceiling, x[rows], rows_of(theta, rows), -Inf, -Inf)
      logs[rows] <- pick(most < Inf, most, -Inf)
    }
  }
  list(logs = logs, error = error)
}

# The same for the upper tail where `is_upper`, and else the lower.
tail_reading <- function(x, theta, tails, is_upper) {
  error <- numeric(length(x))
  for (side in c("lower", "upper")) {
    rows <- which((tails$upper < tails$lower) == (side == "upper"))
    if (!length(rows)) next
    bound <- TAIL_ERRORS[[side]]
    if (!is.null(bound)) error[rows] <- inside(bound, x[rows], rows_of(theta, rows), 0, 0)
  }
  small <- smaller(tails$lower, tails$upper)
  if (has$log_cdf_by_quadrature) {
    best <- smaller(error, density_error(x, theta), na.rm = TRUE)
    error <- pick(tails$lower < FAR_TAIL, best, error)
  }
  if (has$log_sf_by_quadrature) {
    best <- smaller(error, density_error(x, theta), na.rm = TRUE)
    error <- pick(tails$upper < FAR_TAIL, best, error)
  }
  # A tail cannot be 0 where the density is not.
  rows <- which(small == -Inf)
  if (length(rows)) {
    own <- rows_of(theta, rows)
    mass <- density_reading(x[rows], own, inside(log_pdf, x[rows], own, -Inf, -Inf))$logs
    mass <- mass + log(abs(x[rows]))
    small[rows] <- pick(mass < Inf, smaller(mass, 0), pick(abs(x[rows]) > HUGE, -Inf, 0))
    error[rows] <- 1
  }
  share <- pick(small > LEAST[["bound"]], exp(smaller(small + error, 0)) * error, 0)
  is_small <- (tails$upper < tails$lower) == is_upper
  list(
    logs = pick(is_small, small, larger(tails$lower, tails$upper)),
    error = pick(is_small, error, share)
  )
}

# Whether a log has lost digits: of its own if it is wanted as a log, or else of its exp.
has_lost <- function(reading, as_log) {
  logs <- reading$logs
  allowed <- PRECISION * if (as_log) larger(abs(logs), 1) else 1
  is_nothing <- logs <= LEAST[["bound"]] | (!as_log & logs + reading$error <= LEAST[["value"]])
  is_sound <- pick(logs < Inf, reading$error <= allowed, reading$error == 0)
  any(!holds(is_sound) & !holds(is_nothing) & !is.na(logs))
}

judged_density <- function(x, theta, as_log) {
  logs <- log_density(x, theta)
  structure(logs, is_lost = has_lost(density_reading(x, theta, logs), as_log))
}

judged_tail <- function(x, theta, side, as_log, tails = log_tails(x, theta)) {
  reading <- tail_reading(x, theta, tails, side == "upper")
  structure(tails[[side]], is_lost = has_lost(reading, as_log))
}

# Far out the hazard is not a difference of the two logs, so each is judged by its own size.
judged_hazard <- function(x, theta) {
  tails <- log_tails(x, theta)
  upper <- judged_tail(x, theta, "upper", TRUE, tails)
  is_lost <- attr(upper, "is_lost") || attr(judged_density(x, theta, TRUE), "is_lost")
  structure(log_hazard_rate(x, theta, tails$upper), is_lost = is_lost)
}

# The tail is read at each quantile; or short of one at an end, where it must be no smaller. An
# error in a tail moves its quantile by that share of the tail's width.
judged_quantiles <- function(level, theta, lower.tail, log.p) {
  x <- quantiles(level, theta, lower.tail, log.p)
  if (has$integrated_tails) {
    if (all(holds(density_error(x, theta) <= PRECISION))) return(x)
  }
  given <- if (log.p) level else log(level)
  target <- smaller(given, log1mexp(given))
  is_upper <- (given > log(0.5)) == lower.tail
  ends <- support_at(x, theta)
  gaps <- lapply(ends, function(end) pick(is.finite(end), larger(PRECISION * abs(end), 1e-290), 0))
  near <- smaller(larger(pick(is.na(x), 0, x), ends[[1]] + gaps[[1]]), ends[[2]] - gaps[[2]])
  is_beyond <- abs(near) > sqrt(.Machine$double.xmax) # there a formula may overflow
  near <- pick(is_beyond, sign(near) * HUGE, near)
  reading <- tail_reading(near, theta, log_tails(near, theta), is_upper)
  excess <- reading$logs - target
  miss <- abs(excess) + reading$error
  moves <- miss * exp(reading$logs - log_density(near, theta))
  is_sound <- miss <= PRECISION | moves <= PRECISION * abs(x)
  is_short <- pick((near < x) == is_upper, excess, -excess) > -PRECISION
  is_lost <- !holds(pick(near == x, is_sound, is_short)) & target > LEAST[["bound"]] & !is.na(x)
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
