## The search for a mixture or a minimum. Each start is the fit to one way of dealing the ordered
## failures out. A maximum at which a narrow component fits a chance cluster is spurious, and is
## passed over (McLachlan and Peel, Finite Mixture Models, 2000, section 3.10).

best_regular_maximum <- function(surface) {
  starts <- scattered_starts(surface)
  firsts <- c(list(numeric(length(RANGES))), starts[seq_len(min(length(starts), 3))])
  for (causes in deals(length(surface$failed))) {
    dealt <- surface
    dealt$terms <- function(x, ...) cause_terms(x, causes - 1, ...)
    first <- firsts[[which.max(vapply(firsts, function(u) expansion_at(dealt, u)$value, 0))]]
    starts <- c(starts, list(local_search(dealt, first, 25)$u)) # a start need not be exact
  }
  ends <- lapply(starts, function(u) local_search(surface, u))
  slope <- NULL
  for (end in ends[order(-vapply(ends, "[[", 0, "value"))]) {
    end$is_maximum <- max(abs(end$u)) < EDGE && is_clear_maximum(end)
    if (end$value == -Inf || is_irregular(surface, end$u, end$is_maximum)) next
    if (end$is_maximum) {
      # A smaller difference may be the searches' tolerance.
      if (length(slope) && slope$value > end$value + 1e-4) {
        end$warning <- paste(
          "This is the best regular maximum, but the likelihood is higher at an edge.",
          "Compare a fit with fewer components."
        )
      }
      return(end)
    }
    if (is.null(slope)) slope <- end
  }
  slope
}

# Where the failures are parted; shares of them that one component may take; the most deals.
DEALS <- list(
  cuts = c(0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96), windows = c(0.06, 0.12, 0.25, 0.5),
  most = 200
)

# The component of each ordered failure: a stretch for each, or a window for one.
deals <- function(count) {
  ranks <- (seq_len(count) - 0.5) / count
  m <- length(COMPONENTS)
  choices <- function(values, size) {
    table <- as.matrix(expand.grid(rep(list(values), size)))
    Filter(Negate(anyDuplicated), unname(split(table, row(table))))
  }
  found <- list()
  partings <- Filter(Negate(is.unsorted), choices(DEALS$cuts, m - 1))
  for (turns in choices(seq_len(m), m)) {
    if (any(vapply(LIKE_COMPONENTS, function(like) is.unsorted(match(like, turns)), NA))) next
    found <- c(found, lapply(partings, function(cuts) turns[findInterval(ranks, cuts) + 1]))
  }
  for (width in DEALS$windows) {
    for (start in seq(0, 1 - width, length.out = min(2 %/% width, 12))) {
      for (like in LIKE_COMPONENTS) {
        others <- seq_len(m)[-like[1]][floor(ranks * (m - 1)) + 1]
        found <- c(found, list(pick(ranks > start & ranks < start + width, like[1], others)))
      }
    }
  }
  found[seq_len(min(length(found), DEALS$most))]
}

# A component is spurious if it is `narrow` times narrower than another, and has `few` failures or
# has collapsed to a `point` of their range.
SPURIOUS <- c(narrow = 10, few = 10, point = 1e-3)

is_irregular <- function(surface, u, is_maximum) {
  theta <- parameters_at(surface, u)
  failed <- surface$failed
  joint <- function(j) at(function(x, ...) cause_terms(x, j - 1, ...)$value, failed, theta)
  logs <- matrix(vapply(seq_along(COMPONENTS), joint, failed), length(failed))
  logs[is.na(logs)] <- -Inf
  shares <- exp(logs - row_max(logs))
  failures <- colSums(shares / rowSums(shares))
  place <- function(x) if (is.finite(OUTER_SUPPORT[1])) log(x - OUTER_SUPPORT[1]) else x
  spreads <- place(component_quantiles(theta, 0.75)) - place(component_quantiles(theta, 0.25))
  is_point <- spreads < SPURIOUS[["point"]] * diff(range(place(failed))) & !is_maximum
  is_narrow <- max(spreads, na.rm = TRUE) > SPURIOUS[["narrow"]] * spreads
  any(is_narrow & (failures < SPURIOUS[["few"]] | is_point), na.rm = TRUE)
}

component_quantiles <- function(theta, level) {
  excess <- function(x, rows) at(component_log_cdf, x, c(list(rows - 1), theta)) - log(level)
  root_of(excess, rep(-Inf, length(COMPONENTS)), rep(Inf, length(COMPONENTS)))
}

in_order_of_medians <- function(theta) {
  medians <- component_quantiles(theta, 0.5)
  shares <- c(unlist(theta[WEIGHTS]), 1 - sum(unlist(theta[WEIGHTS])))
  sorted <- theta
  for (like in LIKE_COMPONENTS) {
    from <- like[order(medians[like])]
    sorted[unlist(COMPONENTS[like])] <- theta[unlist(COMPONENTS[from])]
    is_weighted <- like <= length(WEIGHTS)
    sorted[WEIGHTS[like[is_weighted]]] <- as.list(shares[from[is_weighted]])
  }
  sorted
}
