## The fit. The search runs on data that are shifted and scaled where the family allows it, and
## its answer is confirmed by the density and survival functions, on the data as given.

fit <- function(time, event) {
  data <- checked_data(time, event)
  found <- suppressWarnings(maximum_likelihood(data$failed, data$running))
  if (has$components) {
    if (!is.null(found$warning)) warning(found$warning, call. = FALSE)
  }
  if (has$unsearched_corners) {
    warning(
      "This is the best smooth maximum. A higher one may lie at a corner of the likelihood, ",
      "which weibsym itself can search.", call. = FALSE
    )
  }
  count <- length(RANGES)
  vcov <- matrix(NA_real_, count, count, dimnames = list(names(RANGES), names(RANGES)))
  estimate <- stats::setNames(unlist(found$theta), names(RANGES))
  se <- estimate * NA
  root <- if (found$is_regular) suppressWarnings(covariance_root(found))
  if (length(root) && all(is.finite(root))) {
    sizes <- row_max(abs(root)) # a standard error may be too far from 1 to be squared
    se[] <- sizes * sqrt(rowSums((root / sizes)^2))
    vcov[] <- tcrossprod(root)
  } else if (found$is_regular) {
    warning(
      "se and vcov are NA: rounding has spoilt the curvature of the likelihood at this estimate.",
      call. = FALSE
    )
  }
  list(estimate = estimate, loglik = found$loglik, se = se, vcov = vcov)
}

# Stops, with the cause that is plain from the data, or else with the one given.
no_estimate <- function(failed, running, told) {
  if (all(failed == failed[1]) && all(running <= failed[1])) {
    told <- paste0(
      "No maximum of the likelihood was found. Every failure is at ", failed[1], ", and no unit ",
      "outlives it, so the likelihood is unbounded if the law can close in on one point."
    )
  }
  stop(told, call. = FALSE)
}

# A coordinate that may have run off; its least share in a level direction; and the curvature in
# such a one, absolute and relative to the greatest.
RUNAWAY <- c(far = 5, share = 0.01, bend = 1e-2, relative = 1e-12)

# In words, the parameters that were far out where a search ended, on a level stretch.
runaways <- function(end, as_given) {
  here <- if (!is.null(end)) expansion_at(end$surface, end$u)
  if (is.null(end) || here$value == -Inf) return(NULL)
  axes <- eigen(within_bounds(here, end$u, end$surface)$hessian, symmetric = TRUE)
  is_level <- abs(axes$values) < RUNAWAY[["bend"]] + RUNAWAY[["relative"]] * max(abs(axes$values))
  shares <- rowSums(axes$vectors[, is_level, drop = FALSE]^2)
  unlist(lapply(which(abs(end$u) > RUNAWAY[["far"]] & shares > RUNAWAY[["share"]]), function(i) {
    limit <- as_given(replace(end$u, i, end$u[i] * Inf))[[i]]
    if (!is.na(limit)) paste(names(RANGES)[i], "ran to", signif(limit, 6))
  }))
}

no_maximum <- function(runs) {
  if (has$unsearched_corners) {
    cause <- "It may peak at a corner, and this file cannot search this family's corners."
  } else {
    cause <- paste(
      "It may keep rising toward an edge of the parameters' ranges, or peak where this search",
      "cannot reach, or cannot tell a peak from rounding."
    )
  }
  if (length(runs)) cause <- paste0("It was highest as ", paste(runs, collapse = " and "), ".")
  told <- "No maximum of the likelihood was found for these data."
  paste(told, cause, "weibsym itself tells more.")
}

checked_data <- function(time, event) {
  refuse <- function(...) stop(..., call. = FALSE)
  if (inherits(time, "Surv")) {
    if (attr(time, "type") != "right" || !is.null(event)) {
      refuse("A Surv object must be right-censored, and be given without event.")
    }
    event <- unclass(time)[, 2]
    time <- unclass(time)[, 1]
  }
  if (!is.numeric(time) || !length(time) || NCOL(time) > 1) {
    refuse("time must be a numeric vector, with at least one value.")
  }
  if (!all(is.finite(time))) {
    i <- which(!is.finite(time))[1]
    refuse("time[", i, "] is ", time[i], ". Every time must be a finite number.")
  }
  if (is.null(event)) event <- rep(1, length(time))
  if (length(event) != length(time)) {
    refuse("event has ", length(event), " values, and must have time's ", length(time), ".")
  }
  if (!(is.numeric(event) || is.logical(event)) || !all(event %in% 0:1)) {
    refuse("event must be 1 or TRUE for a failure, and 0 or FALSE for a unit still running.")
  }
  time <- as.double(time)
  is_late <- time %in% must_fail(time[time >= OUTER_SUPPORT[2]])
  is_outside <- pick(event == 1, time %in% OPEN_ENDS | time > OUTER_SUPPORT[2], is_late)
  i <- which(time < OUTER_SUPPORT[1] | is_outside)[1]
  if (!is.na(i)) {
    ends <- toString(OUTER_SUPPORT)
    refuse("time[", i, "] is ", time[i], ", which is not inside the support (", ends, ").")
  }
  if (!any(event == 1)) refuse("There are no failures, so the likelihood has no maximum.")
  list(failed = sort(time[event == 1]), running = sort(time[event == 0]))
}

# Relative to the data: a threshold's gap that is lost in rounding, and one that rests on a time.
GAP <- c(lost = 1e-14, resting = 1e-9)

maximum_likelihood <- function(failed, running) {
  extremes <- c(failed[1], max(failed, must_fail(running)))
  shift <- switch(MEASURED_FROM,
    origin = ORIGIN, median = stats::median(failed), lowest = extremes[1], highest = extremes[2]
  )
  distances <- abs(failed[failed != shift] - shift)
  size <- if (length(distances)) exp(mean(log(distances))) else 1
  # On data of size 1, if a change of parameters stands for a change of unit; or else as given.
  for (frame in if (IS_SCALED) list(c(shift, size), c(ORIGIN, 1)) else list(c(shift, 1))) {
    unit <- frame[2]
    scaled <- function(x) (x - frame[1]) / unit + ORIGIN
    surface <- list(
      failed = scaled(failed), running = scaled(running), lower = rep(-Inf, length(RANGES)),
      constants = as.list(c(scaled(extremes), size / unit)), parameters = parameters,
      chain = chain, terms = failure_terms, rounding = abs(frame[1]) / unit * 1e-15
    )
    if (has$thresholds) {
      least <- GAP[["lost"]] * larger(abs(extremes[THRESHOLDS$side]), size) / unit
      surface$lower[THRESHOLDS$parameter] <- log(least)
    }
    end <- best_maximum(surface)
    as_given <- function(u) {
      do.call(in_unit, c(parameters_at(end$surface, larger(u, surface$lower)), unit, frame[1]))
    }
    if (!isTRUE(end$is_maximum)) no_estimate(failed, running, no_maximum(runaways(end, as_given)))
    theta <- as_given(end$u)
    is_resting <- end$u <= surface$lower
    if (has$thresholds) {
      for (k in which(is_resting[THRESHOLDS$parameter])) {
        i <- THRESHOLDS$parameter[k]
        nearest <- extremes[THRESHOLDS$side[k]]
        gap <- abs(theta[[i]] - nearest)
        if (holds(gap < GAP[["resting"]] * (abs(nearest) + size))) theta[[i]] <- nearest
      }
    }
    if (!is_member(theta)) {
      stop("An estimate is beyond what a double can hold. Use another unit.", call. = FALSE)
    }
    loglik <- function(theta) {
      if (!is_member(theta)) return(-Inf)
      sum(log_density(failed, theta), if (length(running)) log_tails(running, theta)$upper)
    }
    value <- height_at(end$surface, end$u) - length(failed) * log(unit)
    if (is_confirmed(loglik, theta, value, as_given, end$u)) {
      if (has$components) {
        theta <- in_order_of_medians(theta)
      }
      is_regular <- !any(is_resting) && is.null(end$surface$held)
      end$frame <- c(unit, frame[1])
      return(c(end, list(theta = theta, loglik = loglik(theta), is_regular = is_regular)))
    }
  }
  told <- "What was found as the maximum failed a check on the data as given."
  no_estimate(failed, running, paste(told, "The cause is not known."))
}

# A step in the coordinates that is short, but lowers the likelihood by more than rounding.
NEIGHBOUR <- 1e-4

# Whether loglik has that value, and is no higher at any neighbour. The two routes may differ by a
# little, and by what a change in the parameters' last digits does.
is_confirmed <- function(loglik, theta, value, as_given, u) {
  here <- loglik(theta)
  blurs <- sapply(1 + c(-2e-15, 2e-15), function(k) abs(loglik(lapply(theta, "*", k)) - here))
  slack <- 1e-6 + 1e-11 * abs(value) + 10 * min(blurs, 1e-3, na.rm = TRUE)
  steps <- NEIGHBOUR * rbind(diag(length(u)), -diag(length(u)))
  around <- apply(steps, 1, function(step) loglik(as_given(u + step)))
  holds(abs(here - value) <= slack) && !any(around > here + slack, na.rm = TRUE)
}
