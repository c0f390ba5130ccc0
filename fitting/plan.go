package fitting

import (
	"cmp"
	"context"

	"github.com/sparselqr/sparselqr/datasets"
	"github.com/sparselqr/sparselqr/internal/memory"
	"github.com/sparselqr/sparselqr/lqr"
)

// Plan is the way from a plant to a network, for work that waits in a queue.
type Plan struct {
	Plant    *lqr.Problem
	Sampling datasets.Sampling // of the whole dataset
	// Shards has the file of each shard, in order, if there are shards.
	Shards   []string
	Settings Settings
}

// Check returns the error that [datasets.GenerateFile] or [Fit] would come to, as far as
// that is known without solving a sample. It writes nothing. It does not go by
// this machine's memory, since the work may run on another.
func (p Plan) Check(ctx context.Context) error {
	d, err := datasets.Plan(ctx, p.Plant, p.Sampling, p.Shards)
	if err != nil {
		return err
	}
	t := &trainer{Settings: p.Settings}
	if err := t.begin([]*datasets.Dataset{d}, !p.Sampling.Unlabelled); err != nil {
		return err
	}
	if old := t.Resume; old != nil && (old.Training.Origin != d.Origin || old.Distance(d.Plant) != 0) {
		return errOtherDataset
	}
	return t.trainingNeed(p.Plant, cmp.Or(p.Sampling.Count, len(p.Sampling.Plants))).Check(memory.Most)
}
