## Elementary functions, each accurate where its textbook form is not (Maechler, Accurately
## computing log(1 - exp(-|a|)), 2012).

log_abs <- function(a) log(abs(a))

# log|1 + a|
log1p_abs <- function(a) log1p(larger(a, -2 - a))

expit <- function(a) stats::plogis(a)

# log(1 + exp(a))
softplus <- function(a) -stats::plogis(-a, log.p = TRUE)

# log|1 - exp(a)|
log1mexp <- function(a) {
  b <- -abs(a)
  larger(a, 0) + pick(b > -0.7, log(-expm1(b)), log1p(-exp(b)))
}

log1mexp_slope <- function(a) -1 / expm1(-a)

# log(exp(a) + exp(b))
logaddexp <- function(a, b) larger(a, b) + log1p(exp(-abs(pick(a == b, 0, a - b))))

# exp(a), kept finite for use where a larger value would change nothing.
capped_exp <- function(a) exp(smaller(a, 300))

# log(1 - exp(-exp(z))), which below -40 is z to the last bit.
log_gumbel <- function(z) pick(z < -40, z, log1mexp(-exp(z)))

# log(log(1 + exp(a)))
log_softplus <- function(a) pick(a < -40, a, log(softplus(a)))

# log|log(1 - exp(-exp(a)))|, which above 4 is -exp(a) to the last bit.
log_gumbel_log <- function(a) pick(a > 4, -exp(a), log(-log_gumbel(a)))

# a * b, with 0 * Inf = 0
times <- function(a, b) pick(a == 0 | b == 0, 0, a * b)

arccot <- function(a) atan2(1, a)

heaviside <- function(a, at_zero) pick(a == 0, at_zero, (sign(a) + 1) / 2)

# The sign of a whole power.
power_sign <- function(of_base, exponent) pick(exponent / 2 == floor(exponent / 2), 1, of_base)

exprel <- function(a) pick(a == 0, 1, pick(a == Inf, Inf, expm1(a) / a))

# The integral of t^i (1 - t)^j exp(a t) over (0, 1), for |a| up to 0.5. DLMF 13.4.1.
exprel_moment <- function(i, j, a) {
  if (i == 0 && j == 0) return(exprel(a))
  k <- 14:0
  polynomial(beta(i + k + 1, j + 1) / factorial(k), a)
}

# Halley's method, from the series at the branch point or from the leading logs.
lambert_w <- function(z, branch = 0) {
  way <- if (branch == 0) 1 else -1
  s <- way * sqrt(2 * pick(abs(exp(1) * z + 1) < 1e-15, 0, exp(1) * z + 1))
  near <- polynomial(c(769 / 17280, -43 / 540, 11 / 72, -1 / 3, 1, -1), s)
  size <- log1p(z)
  far <- if (branch == 0) size * (1 - log1p(size) / (2 + size)) else log(z / log(-z))
  w <- pick(z < -0.3, near, far)
  for (turn in 1:6) {
    miss <- w - z * exp(-w)
    w <- w - miss / (w + 1 - (w + 2) * miss / (2 * w + 2))
  }
  pick(abs(s) < 1e-3, near, pick(z == if (branch == 0) Inf else 0, way * Inf, w))
}
