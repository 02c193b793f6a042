## Special functions, in logs where they would underflow. DLMF is the NIST Digital Library of
## Mathematical Functions.

# Below this log a double is near underflow, and a leading term takes over.
LEAST_LOG <- -600

log_ndtr <- function(z) stats::pnorm(z, log.p = TRUE)

erf <- function(z) pick(abs(z) < 1e-9, 2 / sqrt(pi) * z, sign(z) * stats::pgamma(z^2, 0.5))

erfc <- function(z) 2 * stats::pnorm(-sqrt(2) * z)

erfinv <- function(y) {
  z <- sign(y) * erfcinv(1 - abs(y))
  pick(abs(y) < 0.5, z - (erf(z) - y) * exp(z^2) * sqrt(pi) / 2, z)
}

erfcinv <- function(y) -stats::qnorm(y / 2) / sqrt(2)

# The standard normal quantile at the level whose logit is t. Before R 4.3, qnorm loses digits in
# a far tail, and Newton's method wins them back.
probit_of_logit <- function(t) {
  target <- -softplus(abs(t))
  z <- stats::qnorm(target, log.p = TRUE)
  for (turn in 1:3) z <- pick(z < -20 & z > -1e150, z + (log_ndtr(z) - target) / (z + 1 / z), z)
  pick(abs(t) < 1, sqrt(2) * erfinv(tanh(t / 2)), -sign(t) * z)
}

# log|erfi(z)|, by its series or far out by its asymptotic one.
log_erfi <- function(z) {
  k <- 150:0
  near <- log(2 * abs(z) * polynomial(1 / (factorial(k) * (2 * k + 1)), z^2))
  far <- z^2 + log(polynomial(rev(cumprod(c(1, 1:39 - 0.5))), 1 / z^2) / abs(z))
  pick(z^2 > 40, far, near) - log(pi) / 2
}

# Owen's T by quadrature of its definition, after a is brought below 1 (Owen, 1956).
owens_t <- function(z, a) {
  direct <- function(z, a) {
    end <- smaller(a, 9 / z) # the integrand is negligible from there on
    t <- outer(end, (1 - cos(pi * 0:64 / 64)) / 2)
    c((exp(-z^2 * (1 + t^2) / 2) / (1 + t^2)) %*% OWENS_WEIGHTS) * end / (2 * pi)
  }
  z <- abs(z)
  b <- abs(a)
  one <- stats::pnorm(-z)
  other <- stats::pnorm(-z * b)
  turned <- (one + other) / 2 - one * other - pick(z * b == Inf, 0, direct(z * b, 1 / b))
  sign(a) * pick(b > 1, turned, pick(z == Inf, 0, direct(z, b)))
}

OWENS_WEIGHTS <- clenshaw_curtis(64)

gammasgn <- function(a) pick(a > 0, 1, sign(sinpi(a)))

polygamma <- function(order, a) psigamma(a, order)

# B(2), B(4), ...
BERNOULLI <- c(
  1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510, 43867 / 798,
  -174611 / 330, 854513 / 138
)

# lgamma(a) less (a - 1/2) log(a) - a + log(2 pi) / 2 at a = 1 / z, or a derivative by z. DLMF
# 5.11.1.
stirling_remainder <- function(order, z) {
  a <- 1 / larger(z, 0.1)
  far <- if (order == 0) lgamma(a) - (a - 0.5) * log(a) + a - log(2 * pi) / 2 else 0
  for (k in seq_len(order)) { # the chain rule for 1 / z has Lah's numbers
    main <- if (k == 1) log(a) else (-1)^k * gamma(k - 1) / a^(k - 1)
    by_a <- psigamma(a, k - 1) - main - (-1)^k * gamma(k) / (2 * a^k)
    lah <- choose(order - 1, k - 1) * factorial(order) / factorial(k)
    far <- far + (-1)^order * lah * a^(order + k) * by_a
  }
  k <- 2 * seq_along(BERNOULLI)
  series <- c(rbind(0, BERNOULLI / (k * (k - 1))))
  for (turn in seq_len(order)) series <- series[-1] * seq_along(series[-1])
  pick(z < 0.1, polynomial(rev(series), z), far)
}

log_poch <- function(a, n) {
  # lbeta keeps the digits that two large log gammas would lose, and at a pole the product turns.
  whole <- pick(a > 0 & n > 0, lgamma(n) - lbeta(a, n), lgamma(a + n) - lgamma(a))
  pick(is.na(whole), lgamma(1 - a) - lgamma(1 - a - n), whole)
}

poch_sign <- function(a, n) {
  pick(a <= 0 & a == round(a), (-1)^round(n), gammasgn(a) * gammasgn(a + n))
}

# The logs of the regularised incomplete gamma functions, lower and upper.
log_gammainc <- function(a, log_z) {
  pick(log_z < LEAST_LOG, a * log_z - lgamma(a + 1), stats::pgamma(exp(log_z), a, log.p = TRUE))
}

log_gammaincc <- function(a, log_z) {
  plain <- stats::pgamma(exp(log_z), a, lower.tail = FALSE, log.p = TRUE)
  pick(log_z < LEAST_LOG, log1mexp(a * log_z - lgamma(a + 1)), plain)
}

# The log of the upper incomplete gamma function, for any real order: Legendre's continued
# fraction (DLMF 8.9.2) from 1 on, and below that term by term.
log_uppergamma <- function(a, log_z) {
  z <- exp(smaller(larger(log_z, 0), 709))
  low <- smaller(a, 1)
  fraction <- 0
  for (i in 100:1) fraction <- i * (i - low) / (z - low + 2 * i + 1 - fraction)
  rest <- -exp(larger(log_z, 0)) - log(z - low + 1 - fraction)
  below <- smaller(log_z, 0)
  negative <- smaller(low, 0)
  total <- exp(rest - negative * below)
  for (k in 0:19) {
    size <- exp((smaller(k + low, 0) - negative) * below)
    total <- total - (-1)^k / factorial(k) * size * below * exprel(abs(k + low) * below)
  }
  result <- pick(log_z < 0, negative * below + log(total), low * log_z + rest)
  pick(a <= 1, result, log_gammaincc(larger(a, 1), log_z) + lgamma(a))
}

# log|Ei(z)|. DLMF 6.6.1 and 6.12.2.
log_ei <- function(z) {
  k <- 150:1
  near <- log(abs(log(abs(z)) - digamma(1) + z * polynomial(1 / (k * factorial(k)), z)))
  far <- z + log(polynomial(factorial(39:0), 1 / z) / abs(z))
  pick(z < 0, log_uppergamma(0, log(abs(z))), pick(z > 40, far, near))
}

ei_sign <- function(z) sign(z - 0.3725074107813666)

# The log of the regularised incomplete beta function at expit(logit). In a far tail pbeta may
# underflow, and the continued fraction of DLMF 8.17.22 is quick.
log_betainc <- function(a, b, logit) {
  is_above <- logit > log((a + 1) / (b + 1))
  one <- pick(is_above, b, a)
  other <- pick(is_above, a, b)
  logit <- pick(is_above, -logit, logit)
  z <- expit(logit)
  turned <- stats::pbeta(expit(-logit), other, one, lower.tail = FALSE, log.p = TRUE)
  result <- pick(logit > 0, turned, stats::pbeta(z, one, other, log.p = TRUE))
  is_far <- holds(smaller(result, logit) < LEAST_LOG / 2)
  if (any(is_far)) {
    fraction <- 1
    for (m in 40:0) {
      k <- one + 2 * m
      fraction <- 1 - (one + m) * (one + other + m) * z / (k * (k + 1) * fraction)
      if (m > 0) fraction <- 1 + m * (other - m) * z / ((k - 1) * k * fraction)
    }
    edge <- -one * softplus(-logit) - other * softplus(logit) - lbeta(one, other)
    result <- pick(is_far, edge - log(one * fraction), result)
  }
  pick(is_above, log1mexp(result), result)
}

# The log of Student's cdf with 2 a degrees of freedom, at z sqrt(2 a).
log_student <- function(a, z) stats::pt(z * sqrt(2 * a), 2 * a, log.p = TRUE)

# With a = 1 / s^2, the log of the lower regularised gamma function at a exp(s w) for s > 0, and
# of the upper for s < 0. Near 0 it is Temme's uniform expansion (DLMF 8.12), which passes
# smoothly.
log_gammainc_uniform <- function(s, w) {
  u <- s * w
  s <- rep_len(s, length(u))
  log_z <- u - log(s^2)
  result <- pick(s > 0, log_gammainc(s^-2, log_z), log_gammaincc(s^-2, log_z))
  is_near <- holds(abs(s) < 0.2 & u > -1.19 & u < 0.85)
  if (any(is_near)) {
    v <- w * sqrt(2 * pick(abs(u) > 0.5, (expm1(u) - u) / u^2, exprel_moment(0, 1, u)))
    by_eta <- outer(s^2, seq_len(ncol(TEMME)) - 1, "^") %*% t(TEMME)
    series <- rowSums(by_eta * outer(s * v, seq_len(nrow(TEMME)) - 1, "^"))
    far <- polynomial(c(105, -15, 3, -1, 1), v^-2) / abs(v)
    mills <- pick(abs(v) > 50, far, exp(log_ndtr(-abs(v)) + v^2 / 2) * sqrt(2 * pi))
    rest <- mills + pick(v > 0, s, -s) * series / (1 + s^2 * by_eta[, 2])
    small <- log(rest) - (v^2 + log(2 * pi)) / 2
    result <- pick(is_near, pick(v > 0, log1mexp(small), small), result)
  }
  pick(is.infinite(w), smaller(w, 0), result)
}

# Its coefficients, by powers of eta and of s^2 (Gil, Segura and Temme, SIAM Journal on Scientific
# Computing 34, 2012).
TEMME <- local({
  m <- f <- 1
  for (k in 2:29) {
    m[k] <- m[k - 1] / (k + 1) - sum(m[-1] * rev(m[-1])) / 2
    f[k] <- -sum(m[-1] * rev(f))
  }
  table <- matrix(0, 30, 14)
  for (k in 28:1) table[k, ] <- c(f[k + 1], (k + 1) * table[k + 2, -14])
  table[1:28, ]
})

log_gammaincinv <- function(a, level) {
  first <- (log(level) + lgamma(a + 1)) / a
  pick(first < -40, first, log(stats::qgamma(level, a)))
}

log_betaincinv <- function(a, b, level) {
  first <- (log(level) + log(a) + lbeta(a, b)) / a
  pick(first + log1p(b) < -40, first, log(stats::qbeta(level, a, b)))
}

# Hurwitz's zeta function, by the Euler-Maclaurin formula, and Riemann's below 0 by reflection.
zeta <- function(s, a = 1) {
  is_turned <- s < 0 & a == 1
  factor <- pick(is_turned, 2 * (2 * pi)^(s - 1) * sinpi(s / 2) * gamma(1 - s), 1)
  s <- pick(is_turned, 1 - s, s)
  w <- a + 20
  total <- w^(1 - s) / (s - 1) + w^-s / 2
  term <- s * w^(-s - 1) / 2
  for (k in seq_along(BERNOULLI)) {
    total <- total + BERNOULLI[k] * term
    term <- term * (s + 2 * k - 1) * (s + 2 * k) / (w^2 * (2 * k + 1) * (2 * k + 2))
  }
  for (k in 19:0) total <- total + (a + k)^-s
  factor * total
}

# From this size of order or argument, Debye's expansion is exact in doubles.
DEBYE_FROM <- 500

# log(I exp(-z)), or for way = -1 log(K exp(z) / pi), at a large v or z. DLMF 10.41.
debye <- function(v, z, way) {
  size <- Mod(complex(real = v, imaginary = z))
  s <- (v / size)^2
  w <- way / size
  u1 <- polynomial(c(-5, 3), s) / 24
  u2 <- polynomial(c(385, -462, 81), s) / 1152
  u3 <- polynomial(c(-425425, 765765, -369603, 30375), s) / 414720
  u4 <- polynomial(c(185910725, -446185740, 349922430, -94121676, 4465125), s) / 39813120
  series <- log1p(w * (u1 + w * (u2 + w * (u3 + w * u4))))
  way * (v^2 / (size + z) - v * asinh(v / z)) - log(2 * pi * size) / 2 + series
}

# log(K(order, z) exp(z))
log_kve <- function(order, z) {
  v <- abs(order)
  plain <- log(besselK(z, smaller(v, DEBYE_FROM), expon.scaled = TRUE))
  small <- lgamma(v) - v * log(z / 2) - log(2) - z^2 / (4 * larger(v - 1, 1)) + z
  far <- pick(z^2 < 1e-5 * v, small, debye(v, z, -1) + log(pi))
  pick(z == 0, Inf, pick(abs(plain) < -LEAST_LOG & v < DEBYE_FROM, plain, far))
}

# log|I(order, z) exp(-z)|
log_ive <- function(order, z) {
  v <- pick(order == round(order), abs(order), order)
  is_moderate <- larger(abs(v), z) < DEBYE_FROM
  plain <- log(abs(besselI(z * is_moderate, v * is_moderate, expon.scaled = TRUE)))
  small <- times(v, log(z / 2)) - lgamma(v + 1) + z^2 / (4 * (v + 1)) - z
  far <- pick(v >= 0 | z > 2 * abs(v), debye(abs(v), z, 1), NaN)
  pick(z^2 < 1e-7 * abs(v + 1), small, pick(is_moderate & abs(plain) < -LEAST_LOG, plain, far))
}

besseli_sign <- function(order, z) {
  moderate <- larger(smaller(order, 0), -DEBYE_FROM)
  is_negative <- besselI(smaller(abs(z), DEBYE_FROM), moderate, expon.scaled = TRUE) < 0
  pick(is_negative, -1, 1) * pick(z < 0, (-1)^order, 1)
}

# R's besselJ gives 0 beyond 1e5.
jv <- function(order, z) {
  pick(abs(z) > 1e5, NaN, pick(z < 0, (-1)^order, 1) * besselJ(abs(z), order))
}

# The sign and the log of 1F1(a; b; z), by its series after Kummer's transformation (DLMF
# 13.2.39), or far out by DLMF 13.7.2. It is NaN where the terms cancel to fewer than ten digits.
kummer <- function(a, b, z) {
  up <- pick(z < 0, b - a, a)
  down <- pick(z < 0, a, b - a)
  w <- abs(z)
  main <- (up - b) * log(w) - lgamma(up)
  is_far <- w > 2 * (abs(1 - up) + 1) * (abs(down) + 1) + 120 & is.finite(main)
  is_far <- holds(is_far & -w - up * log(w) - lgamma(down) - main < -40)
  far <- 1
  for (k in 59:0) far <- 1 + far * (1 - up + k) * (down + k) / ((k + 1) * w)
  near <- pick(is_far, 0, pick(w < 1e5 | (up <= 0 & up == round(up)), w, NaN))
  term <- total <- size <- 1
  removed <- 0
  for (k in 0:2e5) {
    ratio <- (up + k) * near / ((b + k) * (k + 1))
    size <- size + abs(term * ratio)
    term <- term * ratio / size
    total <- total / size + term
    removed <- removed + log(size)
    size <- 1
    is_alive <- term != 0 & (abs(term) > 1e-18 | abs(ratio) > 0.9 | k < -b)
    if (!any(is_alive, na.rm = TRUE)) break
  }
  total <- pick(abs(total) < 1e-6 | is_alive, NaN, total)
  far <- log(far) + main + lgamma(b) + larger(z, 0)
  list(
    sign = pick(is_far, gammasgn(b) * gammasgn(up), sign(total)),
    log = pick(is_far, far, log(abs(total)) + removed + smaller(z, 0))
  )
}

log_hyp1f1 <- function(a, b, z) kummer(a, b, z)$log

hyp1f1_sign <- function(a, b, z) kummer(a, b, z)$sign

# Lerch's function for z <= 1 and a > 0: DLMF 25.14.5, integrated by parts until the power of t is
# not negative, by the trapezoidal rule in log(t). Below a knee the nodes spread out.
lerchphi <- function(z, s, a) {
  n <- max(length(z), length(s), length(a))
  parts <- rep_len(larger(ceiling(1 - s), 0), n)
  power <- s + parts
  log_z <- log(larger(-z, 1))
  top <- log((2 * power + 40 + log_z) / a)
  knee <- log(smaller(1 - z, 1, 1 / a)) - 3
  nodes <- (top - knee + 4) * larger(sqrt(power + parts + 3), 1 + log_z) / 0.4
  is_usable <- holds(nodes < 20000 & parts < 60)
  count <- ceiling(max(nodes[is_usable], 1))
  width <- (top - knee + 4) / count
  even <- top - outer(width, seq_len(count) - 1)
  spread <- exp(knee - even)
  t <- exp(even - spread)
  gap <- pick(z > 0, 1 - z - z * expm1(-t), 1 - z * exp(-t))
  terms <- exp(power * (even - spread) - a * t - lgamma(power)) * width * (1 + spread) / gap
  differences <- outer(rep_len(a, n), 0:max(parts[is_usable], 0), "+")^parts
  total <- 0
  for (k in seq_len(ncol(differences)) - 1) {
    total <- total + pick(k <= parts, differences[, 1] * rowSums(terms), 0)
    differences <- cbind(differences[, -1, drop = FALSE], 0) - differences
    terms <- terms * z * exp(-t) / gap
  }
  pick(is_usable, total, pick(z == 1 & s > 1, zeta(s, a), NaN))
}

polylog <- function(s, z) z * lerchphi(z, s, 1)
