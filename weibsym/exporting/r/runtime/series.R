## Sums of many terms, or of endlessly many. The terms are probed at growing distances, to learn
## where they matter. A broad peak is summed in strides, and a long smooth tail is integrated
## (Trefethen and Weideman, SIAM Review 56, 2014, 385-458).

# They come in threes, since every other term may be 0.
PROBES <- c(
  0:8, outer(0:2, round(8 * 1.6^(1:19)), "+"),
  2^c(18, 21, 24, 28, 32, 40, 50, 64, 100, 150, 250, 500, 1000)
)

# The log of a ratio of terms that is negligible; counts of terms that are many, long and too
# many.
TERMS <- list(negligible = 48, many = 128, long = 300, most = 5000)

# After `head` terms a long tail is integrated, on nodes that grow from `start` by `step` in logs.
# The one gives way to the other over a width of `blend`.
LONG_TAIL <- list(head = 40, blend = 2, start = 4, step = 0.04)

# An alternating tail is faded out within `count` terms, over a width of `fade`.
ALTERNATING_TAIL <- list(count = 58, fade = 3.2)

# The outputs of a term at a matrix of indices, which has a row for each sum.
terms_at <- function(term, j, theta) {
  lapply(do.call(term, c(list(c(j)), theta)), function(a) array(rep_len(a, length(j)), dim(j)))
}

# Of probes at j: those beside the ones that matter, the log of the highest, and the share that
# matter, which is 0 if they differ in sign.
bracket <- function(term, j, widths, theta) {
  found <- terms_at(term, j, theta)
  logs <- found[[2]]
  logs[is.na(logs) | (logs == Inf & j > 1e15)] <- -Inf
  peak <- row_max(logs)
  least <- peak - TERMS$negligible - abs(peak) * 1e-15
  matters <- holds(logs + rep(log(widths), each = nrow(j)) >= least)
  is_alike <- holds(abs(rowSums(ifelse(matters, found[[1]], 0))) == rowSums(matters))
  index <- function(column) j[cbind(seq_len(nrow(j)), smaller(larger(column, 1), ncol(j)))]
  list(
    first = index(max.col(matters, "first") - 1), last = index(max.col(matters, "last") + 1),
    peak = peak, share = rowMeans(matters) * is_alike
  )
}

# The first index, the stride and the number of the terms to add, and the log of a large one. The
# stride is 0 for a tail that is integrated, and -1 for one that cancels. The kind of term is 0 if
# rough, 1 if smooth, 2 if analytic, and 3 if analytic but for alternating signs.
series_plan <- function(term, kind, low, high, ...) {
  theta <- list(...)
  n <- max(length(low), length(high), lengths(theta))
  low <- rep_len(low, n)
  high <- rep_len(high, n)
  probes <- PROBES[c(-1, PROBES[-length(PROBES)]) < max(high - low, 0, na.rm = TRUE)]
  j <- matrix(smaller(outer(low, probes, "+"), larger(high, low)), n)
  plan <- bracket(term, j, probes + 1, theta)
  if (kind %in% c(1, 3)) { # the far probes are all even, and cannot show that signs alternate
    signs <- terms_at(term, outer(low, 2^20 + 0:1, "+"), theta)[[1]]
    plan$share[which(signs[, 1] * signs[, 2] < 0)] <- 0
  }
  is_blank <- plan$peak == -Inf
  plan$last <- smaller(pick(is_blank, low + TERMS$many, plan$last), high)
  is_cut <- plan$last < high & plan$last - low < max(PROBES) & !is_blank
  stride <- rep(1, n)
  rows <- which(kind > 0 & is_cut & plan$first > low)
  for (zoom in 1:30) {
    is_long <- plan$last - plan$first > larger(TERMS$many, plan$last * 1e-15)
    rows <- rows[holds(is_long & plan$share > 0)[rows]]
    if (!length(rows)) break
    near <- (plan$first - low)[rows]
    j <- low[rows] + round(near * outer((plan$last - low)[rows] / near, 0:32 / 32, "^"))
    closer <- bracket(term, j, rep(1, 33), rows_of(theta, rows))
    for (part in names(closer)) plan[[part]][rows] <- closer[[part]]
    is_broad <- closer$share > 0.4
    steps <- ceiling((closer$last - closer$first) / TERMS$many)
    stride[rows] <- pick(is_broad, larger(steps, 1), 1)
    rows <- rows[!is_broad]
  }
  count <- larger(floor((plan$last - plan$first) / stride) + 1, 0)
  before_last <- findInterval((plan$last - low) * (1 - 1e-15), probes)
  has_no_gap <- round(plan$share * length(probes)) == before_last
  long <- which(kind == 2 & count > TERMS$long & plan$first == low & is_cut & has_no_gap)
  stride[long] <- 0
  count[long] <- LONG_TAIL$head + ceiling(log(count[long] / LONG_TAIL$start) / LONG_TAIL$step)
  rows <- which(kind == 3 & count > TERMS$many & is_cut)
  if (length(rows)) {
    j <- outer(low[rows], seq_len(ALTERNATING_TAIL$count) - 1, "+")
    logs <- terms_at(term, j, rows_of(theta, rows))[[2]]
    steps <- logs[, -(1:13), drop = FALSE] - logs[, 13:(ncol(j) - 1), drop = FALSE]
    is_gentle <- holds(rowSums(steps >= 0.5 | steps <= -1) == 0)
    rows <- rows[is_gentle]
    plan$first[rows] <- low[rows]
    plan$peak[rows] <- row_max(logs)[is_gentle]
    stride[rows] <- -1
    count[rows] <- ALTERNATING_TAIL$count
  }
  count <- pick(count > TERMS$most | plan$peak == Inf, NaN, count)
  list(plan$first, stride, count, pick(is_blank, 0, plan$peak))
}

part_of <- function(plan, i) plan[[i + 1]]

series_sum <- function(term, first, stride, count, ...) {
  theta <- list(...)
  n <- max(length(count), lengths(theta))
  count <- rep_len(count, n)
  total <- 0 * count
  done <- 0
  while (length(rows <- which(count > done))) {
    k <- done + seq_len(min(max(2^15 %/% length(rows), 4), max(count[rows]) - done)) - 1
    k <- matrix(k, length(rows), length(k), byrow = TRUE)
    weights <- array(rep_len(stride, n)[rows], dim(k))
    steps <- weights * k
    if (any(weights <= 0)) {
      is_head <- k < LONG_TAIL$head
      t <- pick(is_head, k, LONG_TAIL$start * exp((k - LONG_TAIL$head) * LONG_TAIL$step))
      z <- (t - LONG_TAIL$head / 2) / LONG_TAIL$blend
      blended <- pick(is_head, stats::pnorm(-z), stats::pnorm(z) * t * LONG_TAIL$step)
      faded <- stats::pnorm((ALTERNATING_TAIL$count / 2 - k) / ALTERNATING_TAIL$fade)
      steps[] <- pick(weights == 0, t, abs(steps))
      weights[] <- pick(weights == 0, blended, pick(weights < 0, faded, weights))
    }
    values <- terms_at(term, rep_len(first, n)[rows] + steps, rows_of(theta, rows))[[1]] * weights
    values[k >= count[rows]] <- 0
    total[rows] <- total[rows] + rowSums(values)
    done <- done + ncol(k)
  }
  total
}
