// Package quadratic finds the step of a proximal Newton method. From a gain K,
// where the cost has the gradient g and the Hessian H, it minimises the model
//
//	<g, D> + ½ <D, HD> + μ/2 <D − P, M(D − P)> + Σ price·‖X_group‖,   D = X − K,
//
// over the next gain X. The first two terms are Taylor's expansion of the cost.
// The last is the penalty, kept exact: its kinks are what put zeros in X. The
// third is Levenberg and Marquardt's damping, which pulls the step toward P
// (zero, or the last step) and makes the model convex where H is not. The caller
// then searches from K toward X for a stable gain that lowers the true objective.
//
// H is known only by its products, and each costs two Lyapunov solves. So most
// work is done with the metric M: V ↦ 2RVL, where R is the input weight and L
// the closed loop's covariance. That is the part of H that needs no Lyapunov
// solve, and it holds most of H's ill-conditioning.
//
// # Words
//
//   - A group is a block of X, or one entry, that the penalty keeps or zeroes whole.
//   - A row block is the rows of X that one row of groups covers. M leaves out
//     the entries of R between row blocks, so a problem in M falls apart into a
//     small one for each.
//   - The active set is the groups that are not zero, or have no price. While it
//     stays the same the penalty is smooth, and minimising is a linear solve.
//   - The smooth part is the model without the penalty.
//
// # One minimisation
//
// [Model.Minimise] (model.go) starts at X = K, and goes on in iterative.go:
//
//  1. A proximal step chooses the active set: it minimises the model with a
//     multiple of M in place of H + μM. Each row block does so on its own
//     (rowblock.go), in rounds of two moves. A sweep of coordinate descent lets in
//     the groups whose gradient outweighs their price. A Cholesky solve then
//     minimises over the active set, and drops the groups that reach zero on the
//     way (activeset.go).
//  2. Conjugate gradients minimise the true model over that active set, with the
//     same Cholesky factors as preconditioner. This spends most products with H.
//  3. That step may have carried groups through zero, or made others worth their
//     price. Another proximal step corrects this. If it changes little, X is the
//     answer; otherwise the work returns to 2.
//
// If conjugate gradients meet negative curvature, the model is not convex: μ is
// raised and the minimisation starts again. And once a small problem has taken
// more products than H has columns, later calls compute those columns instead,
// and solve as in step 1, with the whole gain as one row block and H + μM itself
// as its curvature (dense.go).
//
// Constants that are called empirical are not derived. They steer the effort
// spent on a step; whether the solve has converged is for the caller to judge.
package quadratic
