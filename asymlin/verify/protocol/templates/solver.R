# The endogenous grid method for CRRA utility, as a solver for `asymlin test`.
#
#     asymlin example --solver r > solver.R
#     asymlin test -- Rscript solver.R
#
# It reads problem.txt in the folder that is its last argument, and writes policy.csv there.
# It needs no package.

folder <- tail(commandArgs(trailingOnly = TRUE), 1)
words <- scan(file.path(folder, "problem.txt"), "", quiet = TRUE)
# A model that is not plain CRRA has a sentence there. Status 77 declines it.
if (words[1] != "1") quit(status = 77)
numbers <- as.numeric(words)
# The next array in the file, where its last index runs fastest.
take <- function(...) {
  used <- seq_len(prod(...))
  values <- aperm(array(numbers[used], rev(c(...))))
  numbers <<- numbers[-used]
  values
}
sizes <- take(7)
n <- sizes[2]; nodes <- sizes[3]; horizon <- sizes[4]  # a horizon of -1 is infinite
steps <- sizes[5]; limits <- sizes[6]  # the lengths of the age axes: 1 if nothing varies
gamma <- take(1)[1]
P <- take(steps, n, n)
weights <- take(steps, nodes)
beta <- take(steps, n, n, nodes)  # [age, today's state, the next state, the shock]
R <- take(steps, n, n, nodes)
Y <- take(steps, n, n, nodes)
borrowing_limit <- take(limits, n)
wealth <- as.vector(take(sizes[7]))

# Consumption at wealth a from the points (x, y), with a straight line beyond the grid. Below the
# first point the borrowing limit b binds.
policy <- function(a, x, y, b) {
  m <- findInterval(a, x, all.inside = TRUE)
  pmin(y[m] + (y[m + 1] - y[m]) / (x[m + 1] - x[m]) * (a - x[m]), a + b)
}

# Savings above the borrowing limit. The grid reaches far beyond the wealth that is asked for.
grid <- c(0, 10^seq(-6, 4, length.out = 400)) * max(wealth)
# In the last period everything is consumed. For an infinite horizon that is the first guess.
limit <- borrowing_limit[limits, ]
cons <- matrix(grid, length(grid), n)  # a column for each state
cash <- outer(grid, limit, "-")

for (step in seq_len(if (horizon < 0) 100000 else horizon)) {
  age <- max(horizon - step, 0)
  t <- min(age + 1, steps)
  next_limit <- limit
  limit <- borrowing_limit[min(age + 1, limits), ]
  savings <- outer(grid, limit, "-")
  expected <- 0 * savings
  for (i in 1:n) for (j in 1:n) for (k in 1:nodes) {
    next_cash <- R[t, i, j, k] * savings[, i] + Y[t, i, j, k]
    next_cons <- policy(next_cash, cash[, j], cons[, j], next_limit[j])
    marginal <- pmax(next_cons, 1e-12)^-gamma
    chance <- P[t, i, j] * weights[t, k]
    expected[, i] <- expected[, i] + chance * beta[t, i, j, k] * R[t, i, j, k] * marginal
  }
  previous <- cons
  cons <- expected^(-1 / gamma)  # the Euler equation
  cash <- savings + cons  # the budget
  # A small step can hide a large error, so the test is much tighter than the 1% needed.
  if (horizon < 0 && all(abs(cons - previous) <= 1e-6 * cons)) break
}

# For a finite horizon this is age 0. A column `age` would have the other ages checked too.
consumption <- sapply(1:n, function(i) policy(wealth, cash[, i], cons[, i], limit[i]))
table <- data.frame(state = rep(1:n, each = length(wealth)), wealth, consumption = c(consumption))
write.csv(table, file.path(folder, "policy.csv"), row.names = FALSE)
