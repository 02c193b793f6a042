## Vectors. A parameter has one value, or one for each point, and a test of NaN is false.

# These are several times quicker than pmax and pmin, and do not keep a matrix's shape.
larger <- pmax.int

smaller <- pmin.int

holds <- function(test) !is.na(test) & test

# Like ifelse, but all three are recycled, and NA counts as FALSE.
pick <- function(test, yes, no) {
  n <- max(length(test), length(yes), length(no))
  result <- rep_len(no, n)
  if (!any(test, na.rm = TRUE)) return(result)
  chosen <- which(rep_len(test, n))
  result[chosen] <- rep_len(yes, n)[chosen]
  result
}

if_positive <- function(test, yes, no) pick(test > 0, yes, no)

rows_of <- function(theta, rows) lapply(theta, function(a) if (length(a) == 1) a else a[rows])

at <- function(formula, x, theta) rep_len(do.call(formula, c(list(x), theta)), length(x))

row_max <- function(values) values[cbind(seq_len(nrow(values)), max.col(values, "first"))]

# The coefficients come with the highest power first.
polynomial <- function(coefficients, z) {
  total <- 0
  for (coefficient in coefficients) total <- total * z + coefficient
  total
}
