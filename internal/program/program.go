// Package program holds a layer's step as data: the operations that it called,
// in order. Package arch records it, a [Runner] runs it on plain numbers for
// inference, and package graph turns it into gorgonia nodes for training.
//
// A new operation takes a row of the table in ops.go, and a method of arch.Layer.
package program

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
)

// Instruction makes one value, which later ones refer to by its position.
type Instruction struct {
	Op     *Op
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
func (p *Program) MeetsGoal() bool { return p.Code[p.Proposal].Op.Proximal }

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
			text := fmt.Appendf(nil, "%s %d %x", in.Op.Name, in.Index, in.Number)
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
