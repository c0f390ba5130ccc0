package datasets

import (
	"cmp"
	"context"

	"github.com/sparselqr/sparselqr/internal/memory"
	"github.com/sparselqr/sparselqr/lqr"
)

// Plan returns the dataset that a sampling would give, without any samples. Or it
// returns the error that [GenerateFile] would come to in writing the shards to
// those files, as far as that is known without solving a sample. It writes
// nothing, and does not go by this machine's memory.
func Plan(ctx context.Context, plant *lqr.Problem, sampling Sampling, shards []string) (*Dataset, error) {
	sampling.Shard = Shard{}
	d, err := newDataset(ctx, plant, &sampling)
	if err != nil {
		return nil, err
	}
	if err := sampling.need(plant).Check(memory.Most); err != nil {
		return nil, err
	}
	for i, path := range shards {
		part := *d
		part.shard = Shard{i, len(shards)}
		if err := cmp.Or(part.checkReplace(path), part.checkJournal(path+journalSuffix)); err != nil {
			return nil, err
		}
	}
	return d, nil
}
