package datasets

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/memory"
)

// Merge joins the files of all shards of one dataset, in any order, into the
// dataset that one process would have made.
func Merge(paths ...string) (*Dataset, error) {
	if len(paths) == 0 {
		return nil, errors.New("there are no shards to merge; name their files")
	}
	if err := loadingNeed(paths...).Check(memory.Usable()); err != nil {
		return nil, err
	}
	shards := make([]*Dataset, len(paths))
	votes := map[string]int{}
	kind := func(d *Dataset) string { return fmt.Sprint(d.family, d.shard.Count) }
	common := 0 // the shard whose kind most share, so that the error names the odd one
	for i, path := range paths {
		var err error
		if shards[i], err = Load(path); err != nil {
			return nil, err
		}
		if votes[kind(shards[i])]++; votes[kind(shards[i])] > votes[kind(shards[common])] {
			common = i
		}
	}
	whole := *shards[common]
	whole.Samples, whole.Failures, whole.shard = nil, nil, Shard{0, 1}
	seen := map[int]string{}
	for i, d := range shards {
		if kind(d) != kind(shards[common]) {
			return nil, fmt.Errorf("%s is foreign: it is shard %v (%s), and its plant or settings are not those of %s, shard %v (%s); leave it out, or make it again",
				paths[i], d.shard, d.Origin, paths[common], shards[common].shard, whole.Origin)
		}
		if other, repeated := seen[d.shard.Index]; repeated {
			return nil, fmt.Errorf("shard %v is repeated, in %s and %s; give each shard once", d.shard, other, paths[i])
		}
		seen[d.shard.Index] = paths[i]
		whole.Samples, whole.Failures = append(whole.Samples, d.Samples...), append(whole.Failures, d.Failures...)
	}
	if missing := missingShards(seen, shards[common].shard.Count); missing != "" {
		return nil, &MissingShardsError{missing}
	}
	slices.SortFunc(whole.Samples, func(a, b Sample) int { return a.Index - b.Index })
	slices.SortFunc(whole.Failures, func(a, b Failure) int { return a.Index - b.Index })
	if err := whole.checkAnySolved(); err != nil {
		return nil, err
	}
	return &whole, nil
}

// MissingShardsError is the error of a merge that lacks some shards.
type MissingShardsError struct{ list string }

// Error names the first of the missing shards.
func (e *MissingShardsError) Error() string {
	return fmt.Sprintf("missing shards: %s; make them, and merge again", e.list)
}

// MergeFile is [Merge] and [Save]. What path held is kept, or the merge
// refused, as by [GenerateFile].
func MergeFile(path string, shards ...string) (*Dataset, error) {
	d, err := Merge(shards...)
	if err != nil {
		return nil, err
	}
	if err := SaveKeeping(path, d); err != nil {
		return nil, err
	}
	return d, nil
}

func missingShards(seen map[int]string, count int) string {
	const listed = 20
	var missing []string
	for i := 0; i < count && len(missing) < listed; i++ {
		if _, found := seen[i]; !found {
			missing = append(missing, Shard{i, count}.String())
		}
	}
	if more := count - len(seen) - len(missing); more > 0 {
		missing = append(missing, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(missing, ", ")
}
