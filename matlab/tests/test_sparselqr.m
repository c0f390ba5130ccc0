function test_sparselqr()
% Tests of sparselqr.m, for Octave with its control package. They write files in
% the current folder, which should be an empty one.
pkg load control
awkward = '-a b''c"d $HOME;`e` %s !* ü';
temporary = fullfile(pwd(), ['temporary ' awkward]);
mkdir(temporary);
setenv('TMPDIR', temporary);
warning('error', 'sparselqr:warning');
warning('error', 'sparselqr:notStable');
warning('off', 'sparselqr:noGoal');
warning('off', 'sparselqr:robustness');

% B is square and nothing is symmetric, so a transposed matrix would pass unrefused.
A = [0.1 1; -2 -0.3];
B = [1 0.2; -0.7 3];
Q = [2 0.3; 0.3 1];
R = diag([0.5 2]);
N = [0.1 0.2; -0.1 0];
C = [0.5 1];
sys = ss(A, B, C, 0);
sampled = c2d(sys, 0.1);

% LQR's gain is Octave's, for each kind of plant.
assert(sparselqr(sparse(A), B, Q, R, N, 'Method', 'lqr'), lqr(A, B, Q, R, N), 1e-10);
assert(sparselqr(A, B, [], 2, 'Method', 'lqr'), lqr(A, B, eye(2), 2 * eye(2)), 1e-10);
assert(sparselqr(sys, Q, R, 'Method', 'lqr'), lqr(sys, Q, R), 1e-10);
assert(sparselqr(sampled, Q, R, 'Method', 'lqr'), lqr(sampled, Q, R), 1e-10);
assert(sparselqr(sampled.a, sampled.b, Q, R, 'Ts', 0.1, 'Method', 'lqr'), lqr(sampled, Q, R), 1e-10);
assert(sparselqr(ss(sampled.a, sampled.b, C, 0, -1), Q, R, 'Method', 'lqr'), lqr(sampled, Q, R), 1e-10);
E = [2 1; 0 1];
assert(sparselqr(dss(A, B, C, 0, E), Q, R, 'Method', 'lqr'), lqr(E \ A, E \ B, Q, R), 1e-10);

% Sparse designs have the cost that they claim.
[K, design] = sparselqr(sys, Q, R, 'MaxLoss', 20);
assert(nnz(K) < 4 && design.loss_percent <= 20 && strcmp(design.status, 'converged'));
assert(trace(lyap((A - B * K).', Q + K.' * R * K)), design.cost, 1e-10);
[K, design] = sparselqr(sampled, Q, R, 'MaxLoss', 20);
assert(nnz(K) < 4 && design.dt == 0.1);
assert(trace(dlyap((sampled.a - sampled.b * K).', Q + K.' * R * K)), design.cost, 1e-9);
[K, design] = sparselqr(sys, Q, R, 'OutputFeedback', true, 'Budget', 2);
assert(max(real(eig(A - B * K * C))), design.abscissa, 1e-10);
[K, design] = sparselqr(A, B, Q, R, 'Gamma', 0.3, 'Polish', true);
assert(isequal(K, design.polished_K) && ~isequal(K, design.K));
assert(sparselqr(A, B, 'Gamma', 0, 'Weights', [1 Inf; 1 1]) == 0, logical([0 1; 0 0]));

% No digit is lost either way: the gain is that from MAT files, bit for bit.
randn('state', 1);
for inputs = [1 6]
    plant = struct('A', randn(6) / 3, 'B', randn(6, inputs));
    save('-v7', 'plant.mat', '-struct', 'plant');
    assert(system('"${SPARSELQR_PROGRAM:-sparselqr}" solve plant.mat --gamma 0.033333333333333333 --out gain.mat >/dev/null'), 0);
    want = load('gain.mat');
    [K, design] = sparselqr(plant.A, plant.B, 'Gamma', 1 / 30);
    assert(K, want.K);
    assert(design.cost, want.cost);
end

% Names and paths are data.
named = ss(A, B(:, 1), C, 0, 'StateName', {awkward, '"cost":1'}, 'InputName', {'Zürich'});
[~, design] = sparselqr(named, 'Budget', 2);
assert({design.state_names, design.input_names}, {{awkward; '"cost":1'}, {'Zürich'}});
[~, design] = sparselqr(A, B, 'Budget', 4, 'InputBlocks', [1 1], 'StateBlocks', [1 1], 'AgentNames', {'east', 'west'});
assert(sort({design.connections.from}), {'east', 'west'});
sparselqr(A, B, 'Out', ['-' awkward '.h'], 'CName', 'law');
assert(~isempty(strfind(fileread(['./-' awkward '.h']), 'void law(')));

% A C that is given takes the place of the system's own, with its D and its names.
fed = ss(A, B, C, [1 0], 'OutputName', {'own'});
[K, design] = sparselqr(fed, 'C', [1 0.2], 'OutputFeedback', true, 'Budget', 2);
assert(K, sparselqr(A, B, 'C', [1 0.2], 'OutputFeedback', true, 'Budget', 2));
assert(~isfield(design, 'output_names'));
refuses('usage', 'OutputFeedback', sys, 'C', C);

% Options take MATLAB's own forms.
links = {'Count', 'links', 'Budget', 0};
assert(sparselqr(A, B, links{:}, 'Blocks', [1 1]) ~= 0, logical(eye(2)));
assert(sparselqr(A, B, links{:}, 'Blocks', {[1 1], [2 0]}) ~= 0, logical([1 1; 0 0]));
allowed = logical([1 0; 1 1]);
assert(sparselqr(A, B, 'Gamma', 0, 'Mask', allowed) ~= 0, allowed);

% Messages name arguments, and neither files nor flags.
refuses('failed', '^B is 2×3 .*pass B\.''$', eye(3), ones(2, 3));
refuses('failed', '^Q is 3×3 .*or a scalar; correct it$', A, B, eye(3));
refuses('warning', '''Ts'', 0.1', sampled.a, sampled.b);
refuses('failed', '''MaxLoss''', A, B, 'MaxLoss', 2, 'Gamma', 1);
warning('error', 'sparselqr:noGoal');
refuses('noGoal', '''Gamma'', 1 was used', A, B, Q, R);
sparselqr(A, B, 'Gamma', 1);
sparselqr(A, B, 'Method', 'lqr');
sparselqr(A, B, 'Budget', 3);
warning('off', 'sparselqr:noGoal');

% check judges a matrix or a design.
[K, design] = sparselqr(sampled, Q, R, 'Budget', 3);
[~, checked] = sparselqr('check', sampled, Q, R, 'Gain', K);
assert(checked.cost, design.cost, 1e-9);
refuses('notStable', 'unstable', 'check', sampled, 'Gain', -K);
refuses('warning', 'sample time 0.1, but here runs at 0.2', 'check', c2d(sys, 0.2), 'Gain', design);
sparselqr('check', sampled, 'Gain', design, 'Out', {'checked.h', 'checked.csv'});
assert(~isempty(strfind(fileread('checked.h'), '_CONVERGED 1')) && isequal(csvread('checked.csv'), K));
refuses('failed', 'unstable', 'check', sampled, 'Gain', -K, 'Out', 'unstable.h');
assert(~isfile('unstable.h'));

% Several plants get one gain, in each of the forms that hold them.
stack = cat(3, A, A + [0 0; 3 0.5]);
systems = {sys, ss(stack(:, :, 2), B, C, 0)};
weights = cat(3, Q, 3 * Q);
common = {'Common', true, 'Budget', 3};
[K, design] = sparselqr(systems, weights, R, common{:}, 'WorstCase', true);
assert({design.plants.id}, {'sys{1}', 'sys{2}'});
for i = 1:2
    assert(design.plants(i).cost, trace(lyap((stack(:, :, i) - B * K).', weights(:, :, i) + K.' * R * K)), 1e-9);
end
assert(design.worst_loss_percent, max([design.plants.loss_percent]));
[stacked, design] = sparselqr(stack, B, weights, R, common{:}, 'WorstCase', true);
assert(isequal(stacked, K) && strcmp(design.plants(2).id, 'A(:,:,2)'));
assert(sparselqr({A, stack(:, :, 2)}, B, weights, R, common{:}, 'WorstCase', true), K);
[~, checked] = sparselqr('check', systems, weights, R, 'Gain', K);
assert(checked.stable && numel(checked.plants(2).margins) == 2);
assert(checked.worst_loss_percent, design.worst_loss_percent, 1e-8);
refuses('notStable', 'stable', 'check', systems, 'Gain', -K);
refuses('usage', '''Common'', true', systems, 'Budget', 3);
refuses('usage', 'one ss object', {sys, A}, common{:});
refuses('failed', '2×2 for sys\{1\}, but 1×2 for sys\{2\}', {sys, sys(:, 1)}, common{:});

% A schedule that may use every entry is each plant's LQR gain.
[K, design] = sparselqr(systems, Q, R, 'Schedule', true, 'Budget', 4);
assert(K, cat(3, lqr(systems{1}, Q, R), lqr(systems{2}, Q, R)), 1e-5);
assert(isempty(design.K) && all(design.pattern(:)));
assert(sparselqr('check', systems, Q, R, 'Gain', design, 'Schedule', true), K);
assert(sparselqr('check', systems, Q, R, 'Gain', K), K);
refuses('failed', '^gain holds a gain for each of 2', 'check', sys, 'Gain', design);
refuses('usage', 'schedule', sys, 'Init', design);

% Limits are met, or missed with a warning.
[K, design] = sparselqr(systems, Q, R, common{:}, 'MinDecay', 2);
assert(max(real([eig(A - B * K); eig(stack(:, :, 2) - B * K)])) <= -2 && design.disk_margin > 0 && design.lqr_disk_margin > 0);
warning('error', 'sparselqr:missesLimits');
refuses('missesLimits', 'MinDecay', 'check', sys, Q, R, 'Gain', K, 'MinDecay', 50);
refuses('missesLimits', 'limit|MinDecay', 'check', systems, Q, R, 'Gain', K, 'MinDecay', 50);
warning('error', 'sparselqr:robustness');
refuses('robustness', '''MinDamping'', 0', [0 1; -1 -0.3], [0; 1], [], 0.3, 'Gamma', 0, 'Mask', [1 0]);
warning('off', 'sparselqr:robustness');

% The sensitivity comes back exactly as a file holds it, for one plant and for several.
[K, design] = sparselqr(sys, Q, R, 'Budget', 3, 'Sensitivity', true, 'Out', 'sensitivity.mat');
L = lyap(A - B * K, eye(2));
assert(design.sensitivity.A, 2 * lyap((A - B * K).', Q + K.' * R * K) * L, 1e-9);
assert(design.sensitivity.B, getfield(load('sensitivity.mat'), 'sensitivity_B'));
[~, design] = sparselqr(systems, Q, R, common{:}, 'Sensitivity', true, 'Out', 'sensitivity.mat');
saved = load('sensitivity.mat');
assert(design.plants(2).sensitivity.A, saved.plant_sensitivity_A(:, :, 2));

% Integrals are those of the plant enlarged by hand, and a design records them and its delays.
[K, design] = sparselqr(sys, Q, R, 'Method', 'lqr', 'Integrate', 1, 'Qi', 2);
assert(K, lqr([A, [0; 0]; C(1, :), 0], [B; 0 0], blkdiag(Q, 2), R), 1e-9);
assert(sparselqr('check', sys, Q, R, 'Gain', design, 'Integrate', 1, 'Qi', 2), K);
assert(sparselqr(ss(A, B, C(1, :), 0, 'OutputName', 'v(1,2)'), Q, R, 'Method', 'lqr', 'Integrate', {'v(1,2)'}, 'Qi', 2), K);
refuses('usage', 'Integrate', sys, 'Qi', 2);
late = {'Sample', 0.1, 'Blocks', [1 1], 'Delay', 0.02, 'LinkDelay', [0 0.25]};
[~, design] = sparselqr(sys, Q, R, 'Gamma', 0.01, late{:});
assert(design.plants(2).id, 'delay 0.02, link delay 0.25');
[~, checked] = sparselqr('check', sys, Q, R, 'Gain', design, late{:});
assert(checked.worst_loss_percent, design.worst_loss_percent, 1e-8);
refuses('warning', '''LinkDelay''', 'check', sys, Q, R, 'Gain', design, late{1:6});

% Held for 1.5 s, this design's K is stable, and its polished_K is not.
springs = {[zeros(3), eye(3); toeplitz([-2 1 0]), zeros(3)], [zeros(3); eye(3)], eye(6), 10 * eye(3), 'Sx', [0 0 0 1 1 1]};
[~, design] = sparselqr(springs{:}, 'Gamma', 3, 'Polish', true);
sparselqr('check', springs{:}, 'Gain', design.K, 'Sample', 1.5);
refuses('notStable', 'polished_K fails', 'check', springs{:}, 'Gain', design, 'Sample', 1.5);
warning('off', 'sparselqr:notStable');
[~, checked] = sparselqr('check', springs{:}, 'Gain', design, 'Sample', 1.5);
assert(~checked.stable);

refuses('failed', 'stabili', eye(2), [1; 0]);
refuses('failed', 'unknown flag --max-los', A, B, 'MaxLos', 2);
refuses('failed', '\<N\>', A, B, Q, R, [1 2 3]);
refuses('failed', '\<D\>', ss(A, B, C, [1 0]), 'OutputFeedback', true);
refuses('failed', 'no longer proved stable', 1, 1e50, 1, 1e100, 'Method', 'lqr', 'Out', 'k.h', 'CFloat', true);
refuses('usage', 'real matrix', A + 1i, B);
refuses('usage', 'pairs', A, B, 'MaxLoss');
refuses('usage', 'twice', A, B, Q, 'Q', Q);
refuses('usage', 'Sample', sys, 'Ts', 0.1);
refuses('usage', 'OutputFeedback', A, B, 'C', C);
refuses('warning', 'sampled', sampled.a, sampled.b);

warning('off', 'sparselqr:warning');
early = {plant.A, plant.B, 'Method', 'ista', 'MaxIter', 1};
refuses('notConverged', 'iteration-limit.*AllowUnconverged', early{:});
lastwarn('');
evalc('[~, design] = sparselqr(early{:}, ''AllowUnconverged'', true);');
assert(design.status, 'iteration-limit');
assert(lastwarn(), 'not converged (iteration-limit)');

setenv('SPARSELQR_PROGRAM', './absent');
refuses('failed', 'SPARSELQR_PROGRAM', A, B);
assert(readdir(temporary), {'.'; '..'});
disp('sparselqr.m passed');
end

function refuses(identifier, pattern, varargin)
try
    sparselqr(varargin{:});
catch failure
    assert(strcmp(failure.identifier, ['sparselqr:' identifier]) && ~isempty(regexp(failure.message, pattern, 'once')), ...
        'got %s: %s', failure.identifier, failure.message);
    return
end
error('no error with %s', pattern);
end
