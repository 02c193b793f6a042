## The likelihood. Each failure adds its log-density, and each unit still running its
## log-survival. A `surface` holds the scaled data, and the map from the coordinates u of the
## search.

parameters_at <- function(surface, u) {
  do.call(surface$parameters, c(as.list(u), surface$constants))
}

# The units still running that count, or NULL if these parameters cannot give the sorted data.
running_inside <- function(theta, failed, running) {
  ends <- do.call(support, theta)
  is_possible <- failed[1] >= ends[[1]] && failed[length(failed)] <= ends[[2]]
  if (has$margins) {
    is_possible <- is_possible && all(unlist(do.call(margins, theta)) > 0)
  }
  if (holds(is_possible && all(must_fail(running) < ends[[2]]))) running[running > ends[[1]]]
}

# The units still running that the support must hold. One that never fails may pass its end.
must_fail <- function(running) {
  if (has$log_sf_on_axis) {
    numeric(0)
  } else {
    running
  }
}

height_at <- function(surface, u) height_of(surface, parameters_at(surface, u))

height_of <- function(surface, theta) {
  running <- running_inside(theta, surface$failed, surface$running)
  if (is.null(running)) return(-Inf)
  total <- sum(at(log_pdf, surface$failed, theta))
  if (length(running)) total <- total + sum(at(log_sf, running, theta))
  if (is.finite(total)) total else -Inf
}

symmetric <- function(triangle, count) {
  half <- matrix(0, count, count)
  half[row(half) >= col(half)] <- triangle
  half + t(half) - diag(diag(half), count)
}

# The log-likelihood, with its gradient and Hessian by the parameters or their logs.
derivatives <- function(theta, failed, running, terms) {
  summed <- function(formulas, x) {
    if (!length(x)) return(0)
    found <- do.call(formulas, c(list(x), theta))
    found <- c(list(found$value), found$first, found$second)
    vapply(found, sum, 0) * (length(x) / lengths(found))
  }
  count <- length(theta)
  running <- running_inside(theta, failed, running)
  sums <- if (is.null(running)) NaN else summed(terms, failed) + summed(running_terms, running)
  sums <- rep_len(sums, (count + 1) * (count + 2) / 2)
  hessian <- symmetric(sums[-seq_len(count + 1)], count)
  list(value = sums[1], gradient = sums[1 + seq_len(count)], hessian = hessian)
}

# The same by the coordinates.
expansion_at <- function(surface, u) {
  own <- derivatives(parameters_at(surface, u), surface$failed, surface$running, surface$terms)
  link <- do.call(surface$chain, c(as.list(c(u, own$gradient)), surface$constants))
  turned <- matrix(unlist(link$jacobian), length(u))
  hessian <- turned %*% own$hessian %*% t(turned) + symmetric(unlist(link$bend), length(u))
  gradient <- c(turned %*% own$gradient)
  value <- if (is.finite(own$value + sum(gradient) + sum(hessian))) own$value else -Inf
  list(value = value, gradient = gradient, hessian = hessian)
}
