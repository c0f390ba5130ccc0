// Package program holds a layer's step as data: the operations that it called,
// in order. Package arch records it, a [Runner] runs it on plain numbers for
// inference, and package graph turns it into gorgonia nodes for training.
//
// A new operation takes a constant here, a method of arch.Layer, and a case in
// machine.go and in graph/program.go.
package program

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
)

// Op names an operation. Stored digests depend on the names.
type Op string

// The operations. The letters are the arguments, in order.
const (
	Current      Op = "current"       // K
	Previous     Op = "previous"      // the last layer's K
	Carried      Op = "carried"       // the state with that Index
	Weight       Op = "weight"        // the weight with that Index
	Constant     Op = "constant"      // the Number
	Sum          Op = "sum"           // a + b, of scalars
	Product      Op = "product"       // a·b, of scalars
	Gradient     Op = "gradient"      // ∇J(K)
	Descend      Op = "descend"       // a − c·b
	Mix          Op = "mix"           // c·a + (1 − c)·b
	Shrink       Op = "shrink"        // a, by the threshold b
	Project      Op = "project"       // a, onto the ball
	MetricStep   Op = "metric step"   // around a, with the step b and the threshold c
	AdaptiveStep Op = "adaptive step" // around a, with the factors b on its length and c on γ
)

// Instruction makes one value, which later ones refer to by its position.
type Instruction struct {
	Op     Op
	Args   []int
	Index  int
	Number float64
}

// Program is the step of one layer.
type Program struct {
	Code     []Instruction
	Proposal int   // the position of the proposed gain
	Carries  []int // and of each state that the next layer gets
}

// MeetsGoal reports whether the proposal comes straight from a proximal step,
// and so is sparse and within any budget.
func (p *Program) MeetsGoal() bool {
	op := p.Code[p.Proposal].Op
	return op == Shrink || op == Project || op == MetricStep || op == AdaptiveStep
}

// Adapts reports whether the proposal is an adaptive step.
func (p *Program) Adapts() bool { return p.Code[p.Proposal].Op == AdaptiveStep }

// Digest identifies the formulas that programs compute, in whatever order their
// parts were written down.
func Digest(programs ...*Program) string {
	const kept = 16 // bytes: no accident makes two steps agree in as many
	all := sha256.New()
	for _, p := range programs {
		digests := make([][sha256.Size]byte, len(p.Code))
		for i, in := range p.Code {
			text := fmt.Appendf(nil, "%s %d %x", in.Op, in.Index, in.Number)
			for _, arg := range in.Args {
				text = append(text, digests[arg][:]...)
			}
			digests[i] = sha256.Sum256(text)
		}
		for _, result := range append([]int{p.Proposal}, p.Carries...) {
			all.Write(digests[result][:])
		}
	}
	return hex.EncodeToString(all.Sum(nil)[:kept])
}
