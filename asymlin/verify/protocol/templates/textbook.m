% The endogenous grid method and a histogram, as a solver for `asymlin test --textbook`.
%
%     asymlin example --solver octave --textbook > solver.m
%     asymlin test --textbook -- octave --no-gui --quiet solver.m
%     asymlin test --textbook -- matlab -batch solver
%
% The budget is c + k' = R k + Y(state), with k' >= -borrowing_limit.

if ~exist('folder', 'var')
    folder = getenv('ASYMLIN_CASE');
end
problem = load(fullfile(folder, 'problem.mat'));
if isfinite(problem.horizon)  % this solver has no ages, and declines them
    fclose(fopen(fullfile(folder, 'declined'), 'w'));
    return
end
gam = problem.gamma; bet = problem.beta; R = problem.R; P = problem.P; n = problem.n_states;
points = 1000;
assets = 60 * linspace(0, 1, points)' .^ 3 - problem.borrowing_limit;
cash = R * assets + problem.Y;  % (point, state)

cons = cash - assets(1); savings = zeros(points, n); change = 1;
while change > 1e-9
    chosen = (bet * R * cons .^ -gam * P') .^ (-1 / gam);  % at each k', by the Euler equation
    for i = 1:n
        savings(:, i) = interp1(chosen(:, i) + assets, assets, cash(:, i), 'linear', 'extrap');
    end
    savings = min(max(savings, assets(1)), assets(end));
    change = max(abs(cash(:) - savings(:) - cons(:)));
    cons = cash - savings;
end

% Savings between two points go to both, in shares that keep their mean.
place = interp1(assets, (1:points)', savings(:));
below = min(floor(place), points - 1); up = place - below;
state = kron((1:n)', ones(points, 1));
from = (1:points * n)'; to = below + (state - 1) * points;
lottery = sparse([to; to + 1], [from; from], [1 - up; up], points * n, points * n);
mass = ones(points, n) / (points * n); change = 1;
while change > 1e-11
    previous = mass;
    mass = reshape(lottery * mass(:), points, n) * P;
    change = max(abs(mass(:) - previous(:)));
end

tables = {'policy.csv', 'consumption', cons; 'distribution.csv', 'mass', mass};
for t = 1:2
    file = fopen(fullfile(folder, tables{t, 1}), 'w');
    fprintf(file, 'state,assets,%s\n', tables{t, 2});
    fprintf(file, '%d,%.15g,%.15g\n', [state, repmat(assets, n, 1), tables{t, 3}(:)]');
    fclose(file);
end
