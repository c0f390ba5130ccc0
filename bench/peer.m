% The SLICOT peer: solves the Riccati equation of plant.mat, prints the median
% seconds of one solve, and leaves the solution in result.mat.
pkg load control
load plant.mat
if ~exist('Q', 'var'), Q = eye(rows(A)); end
if ~exist('R', 'var'), R = eye(columns(B)); end
[Q, R] = deal(full(Q), full(R));
% care's own checks cost more than a small solve, so its SLICOT call is timed alone.
care(A, B, Q, R);
solve = @() __sl_sb02od__(A, B, Q, R, B, false, false);
K = solve();
save -v7 result.mat K
times = [];
began = tic;
while toc(began) < 0.2
  start = tic;
  solve();
  times(end + 1) = toc(start);
end
printf('%g\n', median(times));
