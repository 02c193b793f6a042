## Standard errors, from the observed information on the scaled data. Its formulas can lose digits
## that the likelihood keeps, so they are checked against second differences of that.

# Steps, in standard errors, and how closely two readings of the information must agree.
DIFFERENCES <- list(steps = 10^-(1:5), agreement = 1e-4)

# A matrix whose product with its transpose is the covariance in the data's unit, or NULL.
covariance_root <- function(found) {
  surface <- found$surface
  theta <- parameters_at(surface, found$u)
  if (has$components) {
    theta <- in_order_of_medians(theta)
  }
  information <- -derivatives(theta, surface$failed, surface$running, failure_terms)$hessian
  root <- inverse_root(information)
  if (is.null(root)) return(NULL)
  height <- function(move) {
    step <- c(root %*% move)
    moved <- pick(IS_LOGGED, unlist(theta) * exp(step), unlist(theta) + step)
    height_of(surface, as.list(moved))
  }
  agree <- function(a, b) holds(max(abs(a - b)) < DIFFERENCES$agreement * min(diag(a)))
  slopes <- do.call(in_unit_slopes, c(theta, found$frame))
  in_unit <- t(matrix(unlist(slopes), length(theta))) %*% root
  readings <- list()
  for (step in DIFFERENCES$steps) {
    reading <- second_differences(height, length(theta), step)
    if (agree(diag(length(theta)), reading)) return(in_unit)
    readings <- c(readings, list(reading))
  }
  for (i in seq_along(readings)[-1]) {
    repair <- if (agree(readings[[i - 1]], readings[[i]])) inverse_root(readings[[i - 1]])
    if (!is.null(repair)) return(in_unit %*% repair)
  }
}

inverse_root <- function(information) {
  tryCatch(backsolve(chol(information), diag(nrow(information))), error = function(e) NULL)
}

# Minus the Hessian of f at 0, with Richardson's extrapolation.
second_differences <- function(f, count, step) {
  axes <- diag(count)
  centre <- f(numeric(count))
  along <- function(way) {
    fall <- function(size) (2 * centre - f(size * way) - f(-size * way)) / size^2
    (4 * fall(step) - fall(2 * step)) / 3
  }
  found <- diag(apply(axes, 1, along), count)
  for (i in seq_len(count)) {
    for (j in seq_len(i - 1)) {
      found[i, j] <- found[j, i] <- (along(axes[i, ] + axes[j, ]) - found[i, i] - found[j, j]) / 2
    }
  }
  found
}
