// Package lqr states the continuous-time LQR problem and evaluates gains on it.
//
// A [Problem] is plain data. [NewSystem] validates one and solves its Riccati
// equation, and a [Loop] closes that system with a gain K. One factorisation
// of Acl = A − BK then gives stability, the cost J, its gradient and products
// with its Hessian:
//
//	Acl'P + P Acl + Q + K'RK = 0      J  = trace(P Sx)
//	Acl L + L Acl' + Sx      = 0      ∇J = 2EL,  E = RK − B'P
//
// No function modifies its arguments.
package lqr
