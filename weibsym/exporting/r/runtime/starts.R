## The search for the highest maximum, by local searches from scattered starts. If one that
## found no maximum ends above all that did, it gives that end, whose `is_maximum` is false.

# A coordinate beyond this has run off toward an end of its range.
EDGE <- 30

# Lehmer's generator, so that a fit neither depends on the user's seed nor changes it.
uniforms <- function(rows, columns, state = 20231) {
  values <- matrix(0, rows, columns)
  for (i in seq_along(values)) values[i] <- state <- (48271 * state) %% 2147483647
  values / 2147483647
}

# This likelihood has at most one maximum, so any local search that finds one is done.
only_maximum <- function(surface) {
  starts <- 0:11 * stats::qnorm(uniforms(12, length(RANGES)))
  highest <- NULL
  for (i in seq_len(nrow(starts))) {
    end <- local_search(surface, starts[i, ])
    end$is_maximum <- max(abs(end$u)) < EDGE && is_clear_maximum(end)
    if (end$is_maximum) return(end)
    if (is.null(highest) || end$value > highest$value) highest <- end
  }
  highest
}

# Of more than three times so many failures, a thinned sample shows where to start.
THINNED <- 1000

highest_maximum <- function(surface) {
  every <- length(surface$failed) %/% THINNED
  if (every > 3) {
    thinned <- surface
    for (part in c("failed", "running")) {
      thinned[[part]] <- surface[[part]][seq_along(surface[[part]]) %% every == every %/% 2]
    }
    rough <- highest_maximum(thinned)
    end <- if (isTRUE(rough$is_maximum)) local_search(surface, rough$u)
    if (!is.null(end) && all(end$u > surface$lower + CLEAR) && is_clear_maximum(end)) return(end)
  }
  highest_of(local_ends(surface))
}

# A threshold's log-gap this far above its bound is clear of the spike.
CLEAR <- 12

is_on_spike <- function(end) {
  any((end$u < end$surface$lower + CLEAR)[THRESHOLDS$parameter[!THRESHOLDS$may_rest]])
}

# A ridge through a maximum may rise again farther on.
ALONG_RIDGE <- c(-6, -3, 3, 6)

local_ends <- function(surface) {
  starts <- scattered_starts(surface)
  if (has$anchored) {
    starts <- c(starts, anchored_starts(surface))
  }
  ends <- list()
  best <- -Inf
  while (length(starts)) {
    end <- with_noise(local_search(surface, starts[[1]]))
    starts <- starts[-1]
    if (has$thresholds) {
      if (is_on_spike(end)) next
    }
    if (end$is_maximum && length(end$u) > 1 && end$value > best + 1e-6) {
      best <- end$value
      ridge <- eigen(expansion_at(surface, end$u)$hessian, symmetric = TRUE)$vectors[, 1]
      along <- function(far) larger(end$u + far * ridge, surface$lower)
      starts <- c(starts, lapply(ALONG_RIDGE, along))
    }
    ends <- c(ends, list(end))
  }
  ends
}

# Far out, rounding can raise false maxima and false slopes. Tiny moves show how large it is.
with_noise <- function(end) {
  moves <- outer(-3:3 * 1e-14, end$u - end$surface$lower > CLEAR)
  heights <- apply(moves, 1, function(move) height_at(end$surface, end$u + move))
  end$noise <- 10 * (max(heights) - min(heights))
  is_clear <- holds(end$noise < 1e-3 + 1e-8 * abs(end$value))
  end$is_maximum <- is_clear && is_clear_maximum(end)
  end$noise <- end$noise + max(end$shortfall, 0)
  end
}

# A curvature counts if it is so many times the bound on the likelihood's rounding.
MARGIN <- 10

is_clear_maximum <- function(end) {
  if (!end$is_maximum) return(FALSE)
  surface <- end$surface
  here <- expansion_at(surface, end$u)
  if (has$error_bounds) {
    error <- likelihood_error(parameters_at(surface, end$u), surface$failed, surface$running)
  } else {
    error <- 0
  }
  if (here$value == -Inf || error == Inf) return(FALSE)
  bend <- -within_bounds(here, end$u, surface)$hessian
  !is.null(inverse_root(bend - diag(MARGIN * error, length(end$u))))
}

# By so much a slope must rise above the best maximum, to show that it is not the highest point.
HIGHER <- 1e-7

highest_of <- function(ends) {
  part <- function(name) vapply(ends, function(end) as.double(end[[name]]), 0)
  is_maximum <- part("is_maximum") == 1
  sure <- part("value") - part("noise")
  highest <- if (any(sure > -Inf, na.rm = TRUE)) ends[[which.max(sure)]]
  if (!any(is_maximum)) return(highest)
  best <- ends[is_maximum][[which.max(part("value")[is_maximum])]]
  top <- best$value + best$noise + HIGHER + ROUNDING * abs(best$value)
  if (any(sure > top, na.rm = TRUE)) highest else best
}

# Each band of each coordinate gives a start.
BANDS <- c(-3, -0.9, 0.9, 3)

scattered_starts <- function(surface) {
  count <- length(RANGES)
  grid <- points <- 2 * stats::qt(uniforms(60 * count^2, count), 5)
  if (!IS_SCALED) { # a parameter may carry the data's unit, to any small power
    grid <- rbind(grid, grid, grid, grid)
    powers <- c(0, 0, 0, 1, 1, -1, -1, 2, -2)[ceiling(9 * uniforms(nrow(grid), count, 77773))]
    points <- grid + log(surface$constants[[3]]) * powers
  }
  if (has$thresholds) {
    for (i in THRESHOLDS$parameter[THRESHOLDS$may_rest]) points[grid[, i] < BANDS[1], i] <- -Inf
  }
  best_in_bands(surface, points, grid)
}

# The same, of points that bring the terms of the formula into play among the failures.
anchored_starts <- function(surface) {
  count <- length(RANGES)
  shares <- uniforms(100 * count^2, count, 4447)
  grid <- 9 * shares - 4.5
  places <- matrix(stats::quantile(surface$failed, shares, names = FALSE), ncol = count)
  inputs <- cbind(grid / 1.5, places, uniforms(nrow(grid), count, 99991))
  found <- do.call(anchored, c(unname(split(inputs, col(inputs))), surface$constants))
  points <- vapply(found, rep_len, grid[, 1], nrow(grid))
  best_in_bands(surface, ifelse(is.finite(points), points, grid), grid)
}

best_in_bands <- function(surface, points, grid) {
  points <- lapply(seq_len(nrow(points)), function(i) larger(points[i, ], surface$lower))
  heights <- vapply(points, function(u) height_at(surface, u), 0)
  ranked <- order(-heights)[seq_len(sum(heights > -Inf))]
  firsts <- function(i) ranked[!duplicated(findInterval(grid[ranked, i], BANDS))]
  points[sort(unique(unlist(lapply(seq_len(ncol(grid)), firsts))))]
}
