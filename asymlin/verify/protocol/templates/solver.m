% The endogenous grid method for CRRA utility, as a solver for `asymlin test`.
%
%     asymlin example --solver octave > solver.m
%     asymlin test -- octave --no-gui --quiet solver.m
%     asymlin test -- matlab -batch solver
%
% It reads problem.mat in the case's folder, and writes policy.csv there. To run it by hand, set
% the variable `folder` first.

if ~exist('folder', 'var')
    folder = getenv('ASYMLIN_CASE');
end
problem = load(fullfile(folder, 'problem.mat'));
gam = problem.gamma; horizon = problem.horizon; wealth = problem.wealth;
if isnan(gam)  % this solver handles only plain CRRA utility, and declines any other
    fclose(fopen(fullfile(folder, 'declined'), 'w'));
    return
end
n = problem.n_states; nodes = problem.n_nodes;

% An array has a leading axis only if it varies with age, and MATLAB drops trailing axes of
% length one. So view it as one row for each age, pick the row, and give it its shape back.
row = @(rows, age) rows(min(age + 1, size(rows, 1)), :);
at = @(values, age, shape) reshape(row(reshape(values, [], prod(shape)), age), shape);

% Consumption at wealth a from the points (x, c), with a straight line beyond the grid. Below the
% first point the borrowing limit b binds.
policy = @(a, x, c, b) min(interp1(x, c, max(a, x(1)), 'linear', 'extrap'), a + b);

% Savings above the borrowing limit. The grid reaches far beyond the wealth that is asked for.
points = [0, logspace(-6, 4, 400)] * wealth(end);
% In the last period everything is consumed. For an infinite horizon that is the first guess.
limit = at(problem.borrowing_limit, horizon, [n, 1]);
cons = repmat(points, n, 1);
cash = cons - limit;

for step = 1:min(horizon, 100000)
    age = horizon - step;  % Inf for an infinite horizon, where no array varies with age
    P = at(problem.P, age, [n, n]);
    weights = at(problem.weights, age, [1, 1, nodes]);
    bet = at(problem.beta, age, [n, n, nodes]);  % (today's state, the next state, the shock)
    R = at(problem.R, age, [n, n, nodes]);
    Y = at(problem.Y, age, [n, n, nodes]);
    next_limit = limit;
    limit = at(problem.borrowing_limit, age, [n, 1]);
    savings = points - limit;
    expected = zeros(size(savings));
    for j = 1:n  % the next state; the arrays below are (today's state, point, shock)
        next_cash = R(:, j, :) .* savings + Y(:, j, :);
        next_cons = policy(next_cash(:), cash(j, :)', cons(j, :)', next_limit(j));
        marginal = max(reshape(next_cons, size(next_cash)), 1e-12) .^ -gam;
        expected = expected + sum(P(:, j) .* weights .* bet(:, j, :) .* R(:, j, :) .* marginal, 3);
    end
    previous = cons;
    cons = expected .^ (-1 / gam);  % the Euler equation
    cash = savings + cons;  % the budget
    % A small step can hide a large error, so the test is much tighter than the 1% needed.
    if isinf(horizon) && all(abs(cons(:) - previous(:)) <= 1e-6 * cons(:))
        break
    end
end

% For a finite horizon this is age 0. A column `age` would have the other ages checked too.
file = fopen(fullfile(folder, 'policy.csv'), 'w');
fprintf(file, 'state,wealth,consumption\n');
for i = 1:n
    c = policy(wealth, cash(i, :), cons(i, :), limit(i));
    fprintf(file, '%d,%.15g,%.15g\n', [repmat(i, size(wealth)); wealth; c]);
end
fclose(file);
