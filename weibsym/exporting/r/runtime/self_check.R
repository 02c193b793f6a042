## The check of this file against weibsym's own values.

# The worst relative error of each function. It stops if one is above the tolerance.
check <- function(tolerance) {
  theta <- as.list(REFERENCE_MEMBER)
  errors <- c(density = 0, probability = 0, quantile = 0)
  for (i in seq_len(nrow(REFERENCE))) {
    x <- REFERENCE[i, 1]
    is_lower <- REFERENCE[i, 2] == 1
    logs <- REFERENCE[i, 3:4]
    misses <- c(d(x, theta, TRUE), p(x, theta, is_lower, TRUE)) - logs
    # A quantile is judged against its size, or the width of its tail if that is larger.
    size <- max(abs(x), exp(logs[2] - logs[1]))
    errors[] <- larger(errors, abs(c(misses, (q(logs[2], theta, is_lower, TRUE) - x) / size)))
  }
  if (has$log_sf_on_axis) {
    never <- p(Inf, theta, FALSE, TRUE)
    miss <- if (identical(never, REFERENCE_NEVER)) 0 else abs(never - REFERENCE_NEVER)
    errors[["probability"]] <- max(errors[["probability"]], miss)
  }
  is_poor <- !holds(errors <= tolerance)
  if (any(is_poor)) {
    told <- toString(paste(names(errors), "by", signif(errors, 2))[is_poor])
    stop("These differ from weibsym's values: ", told, ".", call. = FALSE)
  }
  errors
}
