## Integrals that have no closed form: adaptive Clenshaw-Curtis quadrature (Numerische Mathematik
## 2, 1960, 197-205), summed in logs.

# The weights on (0, 1) of the nodes (1 - cos(pi * 0:degree / degree)) / 2.
clenshaw_curtis <- function(degree) {
  k <- 0:degree
  solve(cos(outer(k, pi * k / degree)), ifelse(k %% 2 == 1, 0, 1 / (1 - k^2)))
}

# A panel's rule. That of half the degree shares its nodes, and gives the error.
NODES <- (1 - cos(pi * 0:32 / 32)) / 2

FINE <- clenshaw_curtis(32)

COARSE <- c(rbind(clenshaw_curtis(16), 0))[1:33]

# The error in a log-integral, absolute and relative, that is wanted and that is accepted.
WANTED <- c(1e-12, 1e-14)

ACCEPTED <- c(1e-9, 1e-13)

MOST_HALVINGS <- 200

MOST_PANELS <- 2000

# The log of the integral of exp(log_f(t, ...)). One limit is infinite, and the same for all.
log_integral <- function(log_f, cuts, low, high, ...) {
  each_member(low, high, list(...), function(low, high, theta) {
    rule <- panels(log_f, cuts, low, high, theta)
    rule$totals[rule$places]
  })[, 1]
}

# Its derivatives by the parameters are means under the integrand: of the score, and of the
# Hessian with the score's covariance added. They are named by their places in (low, high, ...),
# from 0.
integral_slopes <- function(log_f, cuts, terms, low, high, ...) {
  count <- ...length()
  i <- rep(seq_len(count), count:1)
  j <- i + sequence(count:1) - 1
  found <- each_member(low, high, list(...), function(low, high, theta) {
    rule <- panels(log_f, cuts, low, high, theta)
    nodes <- panel_nodes(rule$starts, rule$ends, log_f, rule$way, theta)
    weights <- nodes$values * rep(FINE, each = length(rule$starts))
    average <- function(values) {
      parts <- weights * values
      parts[weights < 1e-30 | is.na(parts)] <- 0 # there a derivative may have overflowed
      sums <- rowSums(parts)
      share <- function(s) {
        exp(running_totals(nodes$peaks + log(smaller(larger(s, 0), 1e308))) - rule$totals)
      }
      (share(sums) - share(-sums))[rule$places]
    }
    own <- do.call(terms, c(list(nodes$t), theta))
    means <- lapply(own$first, average)
    bend <- function(second, i, j) {
      average(second + own$first[[i]] * own$first[[j]]) - means[[i]] * means[[j]]
    }
    do.call(cbind, c(means, Map(bend, own$second, i, j)))
  })
  stats::setNames(split(found, col(found)), c(seq_len(count) + 1, paste(i + 1, j + 1)))
}

# The rows of f(low, high, theta), which is called once for each distinct member.
each_member <- function(low, high, theta, f) {
  if (all(lengths(theta) == 1)) return(as.matrix(f(low, high, theta)))
  n <- max(length(low), length(high), lengths(theta))
  keys <- do.call(paste, lapply(theta, function(a) match(rep_len(a, n), a)))
  groups <- unname(split(seq_len(n), keys))
  found <- lapply(groups, function(rows) {
    as.matrix(f(rep_len(low, n)[rows], rep_len(high, n)[rows], rows_of(theta, rows[1])))
  })
  do.call(rbind, found)[order(unlist(groups)), , drop = FALSE]
}

running_totals <- function(logs) {
  logs <- c(-Inf, logs)
  for (reach in 2^(seq_len(ceiling(log2(length(logs)))) - 1)) {
    later <- (reach + 1):length(logs)
    logs[later] <- logaddexp(logs[later], logs[later - reach])
  }
  logs
}

# A wide panel is even in asinh(t), which suits a long tail. A narrow one keeps the digits of t.
is_wide <- function(a, b) asinh(b) - asinh(a) > 0.5

# A row for each panel: its nodes, and the integrand at them as a share of exp(peaks).
panel_nodes <- function(a, b, log_f, way, theta) {
  wide <- is_wide(a, b)
  t <- a + outer(b - a, NODES)
  slopes <- matrix(b - a, length(a), length(NODES))
  width <- asinh(b[wide]) - asinh(a[wide])
  s <- asinh(a[wide]) + outer(width, NODES)
  t[wide, ] <- sinh(s)
  slopes[wide, ] <- width * cosh(s)
  t <- way * c(t)
  logs <- at(log_f, t, theta) + log(slopes)
  logs[!is.finite(logs)] <- -Inf
  peaks <- larger(row_max(logs), -1e308)
  list(t = t, peaks = peaks, values = exp(logs - peaks))
}

# Panels from the infinite limit, halved until the running total is right at each of the others.
# `cuts` gives the reach in asinh(t), and then the points at which the integrand may break or
# peak.
panels <- function(log_f, cuts, low, high, theta) {
  way <- if (all(holds(low == -Inf))) 1 else -1
  marks <- unlist(do.call(cuts, theta))
  reach <- sinh(marks[1])
  limits <- smaller(larger(if (way > 0) high else -low, -reach), reach)
  powers <- 2^(-2:10)
  edges <- sinh(c(asinh(min(limits, 0, na.rm = TRUE)) - powers, -powers, 0, powers))
  edges <- larger(c(edges, way * marks[-1]), -2 * reach)
  edges <- sort(unique(c(edges[edges < max(limits, -1, na.rm = TRUE)], limits)))
  measured <- function(a, b) {
    nodes <- panel_nodes(a, b, log_f, way, theta)
    sums <- log(abs(nodes$values %*% cbind(FINE, FINE - COARSE)))
    unname(cbind(a, b, nodes$peaks + sums))
  }
  found <- measured(edges[-length(edges)], edges[-1])
  for (turn in seq_len(MOST_HALVINGS)) {
    totals <- running_totals(found[, 3])
    places <- match(limits, c(found[1, 1], found[, 2]))
    # A panel must be right beside the first total that is asked for after it.
    asked <- c(sort(unique(places)), length(totals))
    needed <- totals[asked[findInterval(seq_len(nrow(found)), asked) + 1]]
    a <- found[, 1]
    b <- found[, 2]
    middle <- pick(is_wide(a, b), sinh((asinh(a) + asinh(b)) / 2), a + (b - a) / 2)
    is_rough <- found[, 4] - needed > log(WANTED[1] + WANTED[2] * abs(needed))
    rough <- which(is_rough & middle > a & middle < b)
    is_spent <- turn == MOST_HALVINGS || length(a) > MOST_PANELS + 10 * length(edges)
    if (!length(rough) || is_spent) break
    halves <- measured(c(a[rough], middle[rough]), c(middle[rough], b[rough]))
    found <- rbind(found[-rough, , drop = FALSE], halves)
    found <- found[order(found[, 1]), , drop = FALSE]
  }
  allowed <- log(ACCEPTED[1] + ACCEPTED[2] * abs(totals))
  totals[which(running_totals(found[, 4]) - totals > allowed)] <- NaN
  list(starts = found[, 1], ends = found[, 2], way = way, totals = totals, places = places)
}
