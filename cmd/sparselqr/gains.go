package main

import (
	"fmt"
	"slices"

	"github.com/sparselqr/sparselqr/cmd/sparselqr/internal/report"
	"github.com/sparselqr/sparselqr/plants"
)

// savedGain is a gain that check judges, with its polished one or nil.
type savedGain struct{ k, polished *plants.GainFile }

// savedGains is the file that check judges.
type savedGains struct {
	plants.Gains
	path   string
	each   []savedGain
	byLine map[int]int // for a schedule, the index in each of a plant's gain
}

func newSavedGains(path string, file plants.Gains) (*savedGains, error) {
	g := &savedGains{Gains: file, path: path, byLine: map[int]int{}}
	for i := range file.Each {
		polished, err := file.Each[i].Polished()
		if err != nil {
			return nil, err
		}
		g.each = append(g.each, savedGain{&file.Each[i], polished})
	}
	return g, nil
}

// of returns the gain for a plant. A schedule must have been assigned.
func (g *savedGains) of(at listed) savedGain { return g.each[g.byLine[at.Line]] }

// assign gives each plant its own gain of a schedule. That goes by id, or by file, if each
// plant has one that the schedule has once. Otherwise the lists must be equally long,
// and it goes by position, unless an id contradicts that.
func (g *savedGains) assign(a *app, list []listed) error {
	if !g.Schedule {
		return nil
	}
	positions := map[string][]int{}
	for i, id := range g.IDs {
		positions[id] = append(positions[id], i)
	}
	named := func(at listed) bool { return at.ID != nil || at.File != "" } // a line's number names nothing
	found := func(at listed) []int {
		if !named(at) {
			return nil
		}
		return positions[report.IDText(at.Key())]
	}
	unmatched := slices.IndexFunc(list, func(at listed) bool { return len(found(at)) != 1 })
	if unmatched < 0 {
		for _, at := range list {
			g.byLine[at.Line] = found(at)[0]
		}
		return nil
	}
	for i, at := range list {
		if g.byLine[at.Line] = i; len(list) != len(g.each) || found(at) != nil && !slices.Contains(found(at), i) {
			return fmt.Errorf("%s holds a gain for each of %d plants, and it is not clear which is for %s; check it on the list that it was designed for, or give each plant its id",
				g.path, len(g.each), list[unmatched].Place)
		}
	}
	if at := list[unmatched]; g.IDs != nil && named(at) && found(at) == nil {
		a.warnOfInput(fmt.Sprintf("the schedule in %s does not name %s, so its gains go to the plants by position; check that the lists are in one order", g.path, at.Place))
	}
	return nil
}
