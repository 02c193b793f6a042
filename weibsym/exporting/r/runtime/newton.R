## The local search: Newton's method in a trust region (Nocedal and Wright, Numerical
## Optimization, 2006, chapter 4), with each step projected onto the lower bounds.

# The coordinates are mostly logs, so these are wide.
RADIUS <- c(first = 2, least = 1e-10, most = 16)

# A step and a relative gain that are both so small have converged. The second pair is for ridges.
CONVERGED <- list(step = c(1e-7, 1e-4), gain = c(1e-11, 1e-15))

# A relative fall that is only rounding; the least real rise; a slope or a pivot that counts as 0.
ROUNDING <- 1e-12

RISE <- 1e-11

LEVEL <- 1e-8

# Steps without a rise that end a search. One that is rejected counts as 0.3.
MOST_IDLE <- 12

# Where the search ends, how high, and whether at a maximum.
local_search <- function(surface, u, steps = 300) {
  lower <- surface$lower
  here <- expansion_at(surface, u)
  radius <- RADIUS[["first"]]
  idle <- 0
  is_settled <- FALSE
  for (turn in seq_len(steps)) {
    if (here$value == -Inf || radius < RADIUS[["least"]] || idle > MOST_IDLE) break
    value <- here$value
    model <- within_bounds(here, u, surface)
    step <- newton_step(model)
    size <- max(abs(step))
    gain <- sum(step * model$gradient) / (1 + abs(value))
    if (any(holds(size < CONVERGED$step & gain < CONVERGED$gain))) {
      u <- larger(u + step, lower)
      if (is_settled) return(list(u = u, value = value, is_maximum = TRUE, surface = surface))
      is_settled <- TRUE # it must be so twice, which rounding or a level ridge seldom feigns
      here <- expansion_at(surface, u)
      next
    }
    if (!holds(size <= radius)) step <- bounded_step(model, radius)
    if (has$thresholds) {
      # A maximum may lie just before a threshold's spike, so its gap closes in short steps.
      step <- step / max(1, (-step / larger(0.8, -0.5 * u - 2))[lower > -Inf])
    }
    trial <- larger(u + step, lower)
    there <- expansion_at(surface, trial)
    enough <- value - ROUNDING * (1 + abs(value))
    if (there$value > -Inf && there$value < enough && length(u) > 1) {
      # It has fallen off a curved ridge, and steps back up the side.
      back <- bounded_step(within_bounds(there, trial, surface), radius, across = TRUE)
      trial <- larger(trial + back, lower)
      there <- expansion_at(surface, trial)
    }
    idle <- if (there$value > value + RISE) 0 else idle + if (there$value >= enough) 1 else 0.3
    if (there$value >= enough) {
      u <- trial
      here <- there
      radius <- min(max(radius, 2 * abs(step)), RADIUS[["most"]])
    } else {
      radius <- min(radius, max(abs(step))) / 4
    }
  }
  list(u = u, value = here$value, is_maximum = FALSE, surface = surface)
}

# The expansion, without the coordinates that are held or that press on their bounds.
within_bounds <- function(model, u, surface) {
  held <- c(surface$held, which(u <= surface$lower & model$gradient < LEVEL))
  model$gradient[held] <- model$hessian[held, ] <- model$hessian[, held] <- 0
  model$hessian[cbind(held, held)] <- -1
  model
}

# NaN unless the surface curves clearly downward in every direction.
newton_step <- function(model) {
  root <- tryCatch(chol(-model$hessian), error = function(e) NULL)
  least <- larger(-1e-13 * diag(model$hessian), LEVEL) # a smaller pivot is only rounding
  if (is.null(root) || any(diag(root)^2 <= least)) return(NaN)
  backsolve(root, backsolve(root, model$gradient, transpose = TRUE))
}

# An uphill step, cut to the radius along each principal axis.
bounded_step <- function(model, radius, across = FALSE) {
  axes <- eigen(-model$hessian, symmetric = TRUE)
  least <- 1e-15 * max(abs(axes$values)) + 1e-300 # a smaller curvature is only rounding
  moves <- c(model$gradient %*% axes$vectors) / larger(abs(axes$values), least)
  moves <- moves + pick(moves < 0, -0.5, 0.5) * (axes$values < -1e6 * least) # to leave a saddle
  if (across) moves[which.min(abs(axes$values))] <- 0
  c(axes$vectors %*% smaller(larger(pick(is.na(moves), 0, moves), -radius), radius))
}
