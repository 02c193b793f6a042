## R's conventions for the functions of a distribution.

d <- function(x, theta, log) {
  if (has$error_bounds) {
    f <- function(x, theta) judged_density(x, theta, log)
  } else {
    f <- log_density
  }
  logs <- vectorised(f, x, theta)
  if (log) logs else exp(logs)
}

p <- function(x, theta, lower.tail, log.p) {
  side <- if (lower.tail) "lower" else "upper"
  if (has$error_bounds) {
    f <- function(x, theta) judged_tail(x, theta, side, log.p)
  } else {
    f <- function(x, theta) log_tails(x, theta)[[side]]
  }
  logs <- vectorised(f, x, theta)
  if (log.p) logs else exp(logs)
}

q <- function(level, theta, lower.tail, log.p) {
  if (has$error_bounds) {
    f <- function(level, theta) judged_quantiles(level, theta, lower.tail, log.p)
  } else {
    f <- function(level, theta) quantiles(level, theta, lower.tail, log.p)
  }
  vectorised(f, level, theta)
}

r <- function(n, theta) {
  level <- stats::runif(n)
  theta <- lapply(theta, function(a) if (length(a) == 1) a else rep_len(c(a), length(level)))
  x <- suppressWarnings(as.vector(q(level, theta, TRUE, FALSE)), classes = "simpleWarning")
  if (anyNA(x)) warning(simpleWarning("NAs produced", sys.call(sys.parent())))
  x
}

h <- function(x, theta, log) {
  if (has$error_bounds) {
    logs <- vectorised(judged_hazard, x, theta)
  } else {
    logs <- vectorised(log_hazard_rate, x, theta)
  }
  if (log) logs else exp(logs)
}

# f(x, theta) with all arguments recycled. It is NA or NaN where one of them is, and NaN with a
# warning where a parameter is out of range. It warns too if f marks its values as `is_lost`.
vectorised <- function(f, x, theta) {
  given <- c(list(x), theta)
  caller <- sys.call(sys.parent(2))
  if (!all(vapply(given, function(a) is.numeric(a) || is.logical(a), NA))) {
    stop(simpleError("Non-numeric argument to mathematical function", caller))
  }
  sizes <- lengths(given)
  if (any(sizes == 0)) return(numeric(0))
  n <- max(sizes)
  x <- rep_len(as.double(x), n)
  theta <- lapply(theta, function(a) rep_len(as.double(a), if (length(a) == 1) 1 else n))
  result <- rep(NaN, n)
  is_given <- TRUE
  for (a in c(list(x), theta)) {
    is_given <- is_given & !is.na(a)
    result[is.na(a) & !is.nan(a)] <- NA
  }
  rows <- which(is_given & suppressWarnings(is_member(theta)))
  found <- if (length(rows)) suppressWarnings(f(x[rows], rows_of(theta, rows))) else numeric(0)
  result[rows] <- found
  if (isTRUE(attr(found, "is_lost"))) {
    told <- "full precision may not have been achieved: the formula loses digits at these values"
    warning(warningCondition(told, class = "precision_warning", call = caller))
  }
  if (anyNA(result[is_given])) {
    result[is_given & is.na(result)] <- NaN
    warning(simpleWarning("NaNs produced", caller))
  }
  attributes(result) <- attributes(given[[match(n, sizes)]])
  result
}

is_member <- function(theta) {
  ends <- do.call(support, theta)
  is_within <- ends[[1]] < ends[[2]]
  for (i in seq_along(theta)) {
    is_within <- is_within & theta[[i]] > RANGES[[i]][1] & theta[[i]] < RANGES[[i]][2]
  }
  if (has$margins) {
    for (margin in do.call(margins, theta)) is_within <- is_within & margin > 0
  }
  holds(is_within)
}

# R would give a value meant for the renamed parameter to the first argument, without a word.
check_renamed <- function(call, name, renamed) {
  given <- names(call)[-1]
  if (name %in% given[-1] && given[1] == "" && !renamed %in% given) {
    told <- sprintf("%s is the first argument here. The parameter is called %s.", name, renamed)
    stop(simpleError(told, call))
  }
}
