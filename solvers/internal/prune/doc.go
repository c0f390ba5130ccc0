// Package prune searches for the zero pattern on which a gain costs least.
//
// A group is what a ball counts: an entry, a block, a column or a row of the
// gain. A pattern is the set of groups that are kept, its size the sum of their
// weights, and its cost the least J on it. To polish is to find that gain.
//
// The size of an entry depends on the units of states and inputs, so it is never
// used. Groups are ranked by what dropping or adding them is predicted to change
// the cost, in the loop's metric M, which stands for the Hessian. That is the
// "optimal brain surgeon" of Hassibi and Stork (1993). A [Search] has three stages:
//
//  1. The descent drops groups from the dense gain, many at a time for as long as
//     the prediction holds.
//  2. Exchanges keep several patterns of each size near the sizes asked for, and
//     try the most promising drops and additions on each. An addition and then a
//     drop exchange one group for another.
//  3. Where the patterns of a size are few, each is tried, or ruled out by one that holds it.
//
// Each stage is limited by counted work and not by time (see work.go), so the result
// does not depend on a machine's load or number of cores.
package prune
