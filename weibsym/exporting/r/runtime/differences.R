## Derivatives by the order of a special function, from central differences of sixth order. A step
## is 0.01 of the scale over which the function changes, which balances truncation and rounding.

# By the first `orders` arguments of the function of that name. They are named by places, from 0.
stencil_jet <- function(name, step, orders, ...) {
  args <- list(...)
  steps <- lapply(args[seq_len(orders)], function(a) do.call(step, list(a, args[[length(args)]])))
  centre <- do.call(name, args)
  along <- function(moving) {
    change <- function(k) {
      for (i in moving) args[[i]] <- args[[i]] + k * steps[[i]]
      do.call(name, args) - centre
    }
    first <- second <- 0
    for (k in 1:3) {
      above <- change(k)
      below <- change(-k)
      first <- first + c(3 / 4, -3 / 20, 1 / 60)[k] * (above - below)
      second <- second + c(3 / 2, -3 / 20, 1 / 90)[k] * (above + below)
    }
    list(first = first, second = second)
  }
  own <- lapply(seq_len(orders), along)
  jet <- list()
  for (i in seq_len(orders)) {
    jet[[paste(i - 1)]] <- own[[i]]$first / steps[[i]]
    jet[[paste(i - 1, i - 1)]] <- own[[i]]$second / steps[[i]]^2
    for (j in seq_len(i - 1)) {
      mixed <- along(c(j, i))$second - own[[i]]$second - own[[j]]$second
      jet[[paste(j - 1, i - 1)]] <- mixed / (2 * steps[[i]] * steps[[j]])
    }
  }
  jet
}

order_step <- function(a, last) 0.01 * smaller(a, 2 * sqrt(a))

any_order_step <- function(a, log_z) 0.01 / (1 + abs(log_z) / 5)

any_step <- function(a, last) any_order_step(a, log(abs(last) + 1e-9))

bessel_step <- function(a, last) 0.01 * sqrt(1 + abs(a))

argument_step <- function(a, last) smaller(larger(abs(a), 0.01), 1) * any_step(a, last)

uniform_step <- function(s, w) 0.01 * larger(abs(s), 1 / (1 + abs(w) / 3))

inverse_step <- function(a, last) 0.005 * a

zeta_step <- function(s, last) smaller(abs(s - 1), 1) * any_step(s, last)
