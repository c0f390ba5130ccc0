// Package quadratic finds the step of a proximal Newton method. From a gain K,
// where the cost has the gradient g and the Hessian H, it lowers the model
//
//	<g, D> + ½<D, HD> + γG(X),      D = X − K,
//
// over the next gain X, within a trust region: <D, MD> is at most about the square of
// a radius. The first two terms are Taylor's expansion of the cost. The last is the
// penalty, kept exact: its kinks are what put zeros in X. H need not be positive
// definite, and a direction of negative curvature is followed to the region's edge.
//
// M is the metric V ↦ 2RVL, where R is the input weight and L the closed loop's
// covariance. That is the part of H that needs no Lyapunov solve, and it holds most
// of H's ill-conditioning. Package adaptive minimises a model that has M for H. The
// caller may scale R's inputs, to shape the region.
//
// There are two ways to the step:
//
//   - H is known by its products, and each is expensive. So iterative.go takes proximal steps
//     in M, at one product each, and extrapolates from the last few as Anderson does.
//     While no entry enters or leaves, that is much like conjugate gradients with M for
//     a preconditioner. Unlike them, it loses little when one does.
//   - Where M is a poor approximation and the gain is small, the steps cost more than the whole
//     matrix of H. From then on, dense.go minimises the model exactly, with H + μM for
//     its curvature, and chooses the damping μ to meet the radius.
//
// Constants that are called empirical are not derived. They steer the effort
// spent on a step; whether the solve has converged is for the caller to judge.
package quadratic
