## The search where a parameter moves a corner or a jump of the density. No local search crosses
## an observation, so the change point is held on each side of each one in turn, and the other
## parameters are fitted there (Hudson, JASA 61, 1966, 1097-1129).

# Relative: how far from an observation the change point is held.
BESIDE <- 1e-10

# Observations that are tried at first, and the best places around which all are.
PLACES <- c(most = 300, best = 5)

corner_maximum <- function(surface) {
  smooth <- local_ends(surface)
  heights <- vapply(smooth, function(end) if (max(abs(end$u)) < EDGE) end$value else -Inf, 0)
  starts <- c(lapply(smooth[which.max(heights)], "[[", "u"), list(numeric(length(RANGES))))
  observed <- sort(unique(c(surface$failed, surface$running)))
  stride <- length(observed) %/% PLACES[["most"]] + 1
  chosen <- unique(c(seq(1, length(observed), stride), length(observed)))
  ends <- held_beside(surface, observed, chosen, starts)
  if (stride > 1) {
    near <- outer(-stride:stride, vapply(best_few(ends), "[[", 0, "observation"), "+")
    ends <- c(ends, held_beside(surface, observed, intersect(seq_along(observed), near), starts))
  }
  # Between two observations the likelihood is smooth, and may have a maximum of the usual kind.
  released <- lapply(best_few(ends), function(end) {
    u <- unlist(do.call(coordinates, c(parameters_at(end$surface, end$u), surface$constants)))
    local_search(surface, larger(u, surface$lower))
  })
  if (has$thresholds) {
    released <- Filter(Negate(is_on_spike), released)
  }
  # A smooth search that has stopped may be on a spike, unless it stopped among the inner values.
  is_rival <- function(end) {
    theta <- parameters_at(surface, end$u)
    inner <- observed[c(min(2, length(observed)), max(length(observed) - 1, 1))]
    limits <- at(change_point_parameter, inner, theta)
    end$is_maximum || holds(prod(theta[[CHANGE_POINT]] - limits) < 0)
  }
  rivals <- Filter(is_rival, c(smooth, released))
  best <- highest_of(lapply(c(best_few(ends), rivals), with_noise))
  if (length(best) && max(abs(best$u[best$u > surface$lower]), 0) > 2 * EDGE) {
    best$is_maximum <- FALSE
  }
  best
}

best_few <- function(ends) {
  ends[order(-vapply(ends, "[[", 0, "value"))[seq_len(min(length(ends), PLACES[["best"]]))]]
}

# A height that falls by more when the gap is doubled is on a spike, which is passed over.
SPIKE <- 1e-3

held_beside <- function(surface, observed, chosen, starts) {
  held_at <- function(place) {
    surface[c("parameters", "chain", "held")] <- list(held_parameters, held_chain, CHANGE_POINT)
    surface$constants <- c(surface$constants, place)
    surface
  }
  gaps <- BESIDE * pick(observed == 0, 1, abs(observed)) + surface$rounding
  ends <- list()
  last <- NULL
  for (i in chosen) {
    for (gap in c(-1, 1) * gaps[i]) {
      end <- NULL
      for (start in c(last, starts)) {
        found <- local_search(held_at(observed[i] + gap), start, 60)
        if (is.null(end) || found$value > end$value - HIGHER) end <- found
        if (end$is_maximum) break
      }
      fall <- end$value - height_at(held_at(observed[i] + 2 * gap), end$u)
      if (has$thresholds) {
        if (is_on_spike(end)) next
      }
      if (end$value == -Inf || fall > SPIKE) next
      if (end$is_maximum) last <- list(end$u)
      # The corner itself is higher by about that fall, which a search may come nearer to.
      ends[[length(ends) + 1]] <- c(end, observation = i, shortfall = 2 * fall)
    }
  }
  ends
}
