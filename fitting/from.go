package fitting

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/sparselqr/sparselqr/arch"
	"github.com/sparselqr/sparselqr/checkpoints"
	"github.com/sparselqr/sparselqr/internal/goals"
	"github.com/sparselqr/sparselqr/internal/parts"
)

// checkFrom refuses a model whose weights mean nothing for this network.
func (t *trainer) checkFrom(labelled bool) error {
	const remedy = "train without Settings.From"
	switch from := t.From; {
	case from == nil:
		return nil
	case len(from.Layers) == 0 && t.Start == LQRStart:
		return errors.New("the checkpoint to go on from has only a learned start; leave out Settings.Start, or " + remedy)
	case len(from.Layers) > 0 && from.Architecture != t.Architecture:
		return fmt.Errorf("the checkpoint to go on from has %s layers, not %s; leave out Settings.Architecture, or %s", from.Architecture, t.Architecture, remedy)
	case len(from.Layers) > 0 && t.architecture.HasMatrices() && !t.hasLayoutOf(from):
		return errors.New("the checkpoint to go on from has matrices of weights for another size, or other blocks; " + remedy)
	case t.Start == LearnedStart && !labelled && t.inheritedStart() == nil:
		return errors.New("the learned start to go on from is for other plants or another goal, and a new one needs labels; make the dataset with labels, or use Settings.Start lqr")
	}
	return nil
}

func (t *trainer) hasLayoutOf(m *checkpoints.Model) bool {
	term, _ := m.Term() // it is checked, and has a plant if it has matrices
	layout, _ := t.architecture.Layout(term)
	return reflect.DeepEqual(layout, t.layout)
}

// inheritedStart returns a copy of the learned start of Settings.From, if it is for such plants and this goal.
func (t *trainer) inheritedStart() *checkpoints.Start {
	if t.From == nil || t.From.Start == nil || !parts.Alike(t.From.Plant, t.model.Plant) {
		return nil
	}
	before, _ := t.From.Term()
	if !goals.Same(before, t.sources[0].term) {
		return nil
	}
	return t.From.Clone().Start
}

// inheritedLayers returns those of Settings.From, with each threshold the same multiple of γ as there.
func (t *trainer) inheritedLayers() table {
	layers := t.From.Table()
	if layers = layers[:min(len(layers), t.Layers)]; len(layers) == 0 {
		return nil
	}
	before, _ := t.From.Goal.Unsized() // which fills in the default γ
	for _, row := range layers {
		for j, w := range t.roles {
			switch {
			case w.Role != arch.Threshold:
			case before.Goal().Gamma > 0:
				row[j] *= t.model.Goal.Gamma / before.Goal().Gamma
			default:
				row[j] = w.Start * t.model.Goal.Gamma * t.stepOf(j, row)
			}
		}
	}
	return layers
}

// firstStage begins with what is there before any layer is added: the layers of Settings.From,
// and a learned start. Of that model's start and one that is fitted to these samples, it takes the better.
func (t *trainer) firstStage(ctx context.Context) (best *stage, err error) {
	defer func() {
		if err != nil { // a start that is only being tried must not be saved
			t.model.Start = nil
		}
	}()
	starts := []*checkpoints.Start{nil}
	if t.Start == LearnedStart {
		if starts = nil; t.sources[0].training.labels != nil {
			fitted, err := t.fitStart(ctx)
			if err != nil {
				return nil, err
			}
			starts = append(starts, fitted)
		}
		if old := t.inheritedStart(); old != nil {
			starts = append(starts, old)
		}
	}
	layers, least := t.inheritedLayers(), math.Inf(1)
	for _, start := range starts {
		if t.model.Start = start; start != nil {
			for _, p := range slices.Concat(t.sources[0].training.plants, t.sources[0].validation.plants) {
				t.model.Cover(p)
			}
			start.MaxResidual = t.maxResidual(start)
		}
		s, err := t.newStage(len(layers))
		if err != nil {
			return nil, err
		}
		loss, err := s.validationLoss(layers)
		if err != nil {
			return nil, err
		}
		if loss < least {
			best, least = s, loss
		}
	}
	t.model.Start = best.start
	best.open(layers, layers, least)
	return best, nil
}
