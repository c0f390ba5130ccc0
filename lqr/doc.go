// Package lqr states the LQR problem, in continuous or discrete time, and evaluates
// gains on it.
//
// A [Problem] is plain data. [NewSystem] validates one and solves its Riccati
// equation, and a [Loop] closes that system with a gain K. With F = KC, one
// factorisation of Acl = A − BF then gives stability, the cost J, its gradient and
// products with its Hessian:
//
//	P = lyap(Acl, Q + F'RF − NF − F'N')      J  = trace(P Sx)
//	L = lyap(Acl', Sx)                       ∇J = 2ELC',  E = RF − N' − B'PT
//
//	             lyap(A, W) is the X with    T      S
//	continuous   A'X + XA + W = 0            I      R
//	discrete     A'XA − X + W = 0            Acl    R + B'PB
//
// The E above is not the descriptor matrix [Problem].E, by whose inverse A and B are
// first multiplied. <X, Y> is trace(X'Y). Callers need not know the time domain: decay
// rates are per unit of the plant's time in both. [Sample] makes a discrete problem
// of a continuous one.
//
// No function modifies its arguments.
package lqr
