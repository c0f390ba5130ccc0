package prune

import "slices"

const (
	// Branches begin once the exchanges have reached branchCutoff. By then those have
	// seen the patterns near the first answer.
	branchCutoff = 20
	// Branches may take branchShare of the work for exchanges.
	branchShare = 0.3
)

// branch descends again from the densest pattern, without one of the groups that
// the best answer leans on. That reaches patterns of another family, to which no
// short chain of exchanges leads. It reports whether there was a group to leave out.
func (s *Search) branch() bool {
	if s.cutoff < branchCutoff || s.branchWork <= 0 {
		return false
	}
	size := s.request.focus(s)
	best := s.best(max(size, s.nodes[0].size))
	for _, g := range slices.Backward(best.moves[drop].groups) { // the dearest to drop first
		if slices.Contains(s.branched, g) || !s.dense.pattern.has(g) {
			continue
		}
		before := s.work
		s.branched = append(s.branched, g)
		without := trial{
			pattern: s.dense.pattern.toggled(g), shift: true, toBeat: unbeaten,
			starts: [][]float64{s.forecastAt(s.dense).without(s.layout.groups[g].entries)},
		}
		for n := s.attempt(without)[0]; n != nil && !within(n.size, size) && s.work-before < s.branchWork; {
			n = s.stepDown(n, size)
		}
		s.branchWork -= s.work - before
		return true
	}
	return false
}
