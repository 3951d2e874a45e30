# The endogenous grid method for CRRA utility, as a solver for `asymlin test`.
#
#     asymlin example --solver julia > solver.jl
#     asymlin test -- julia solver.jl
#
# It reads problem.txt in the folder that is its last argument, and writes policy.csv there.
# It needs no package.

# Consumption at wealth a from the points (x, c), with a straight line beyond the grid. Below the
# first point the borrowing limit b binds.
function policy(a, x, c, b)
    m = clamp(searchsortedlast(x, a), 1, length(x) - 1)
    return min(c[m] + (c[m+1] - c[m]) / (x[m+1] - x[m]) * (a - x[m]), a + b)
end

function main(folder)
    words = split(read(joinpath(folder, "problem.txt"), String))
    # A model that is not plain CRRA has a sentence there. Status 77 declines it.
    words[1] == "1" || exit(77)
    numbers = parse.(Float64, words)
    # The last index runs fastest in the file and the first in Julia, so the axes are reversed:
    # beta[the shock, the next state, today's state, age].
    take(shape...) = reshape(splice!(numbers, 1:prod(shape)), shape)
    # A horizon of -1 is infinite. `steps` and `limits` are the lengths of the age axes.
    _, n, nodes, horizon, steps, limits, asked = Int.(take(7))
    gamma = take(1)[1]
    P, weights = take(n, n, steps), take(nodes, steps)
    beta, R, Y = take(nodes, n, n, steps), take(nodes, n, n, steps), take(nodes, n, n, steps)
    borrowing_limit, wealth = take(n, limits), take(asked)

    # Savings above the borrowing limit. The grid reaches far beyond the wealth that is asked for.
    grid = [0; 10 .^ range(-6, 4, length=400)] * wealth[end]
    # In the last period everything is consumed. For an infinite horizon that is the first guess.
    limit = borrowing_limit[:, limits]
    cons = repeat(grid, 1, n)  # a column for each state
    cash = cons .- limit'

    for step in 1:(horizon < 0 ? 100_000 : horizon)
        age = max(horizon - step, 0)
        t = min(age + 1, steps)
        next_limit, limit = limit, borrowing_limit[:, min(age + 1, limits)]
        savings = grid .- limit'
        expected = zero(savings)
        @views for i in 1:n, j in 1:n, k in 1:nodes
            next_cash = R[k, j, i, t] .* savings[:, i] .+ Y[k, j, i, t]
            next_cons = policy.(next_cash, Ref(cash[:, j]), Ref(cons[:, j]), next_limit[j])
            factor = P[j, i, t] * weights[k, t] * beta[k, j, i, t] * R[k, j, i, t]
            expected[:, i] .+= factor .* max.(next_cons, 1e-12) .^ -gamma
        end
        previous, cons = cons, expected .^ (-1 / gamma)  # the Euler equation
        cash = savings + cons  # the budget
        # A small step can hide a large error, so the test is much tighter than the 1% needed.
        horizon < 0 && all(abs.(cons - previous) .<= 1e-6 .* cons) && break
    end

    # For a finite horizon this is age 0. A column `age` would have the other ages checked too.
    open(joinpath(folder, "policy.csv"), "w") do file
        println(file, "state,wealth,consumption")
        for i in 1:n, a in wealth
            println(file, i, ",", a, ",", policy(a, cash[:, i], cons[:, i], limit[i]))
        end
    end
end

main(ARGS[end])
