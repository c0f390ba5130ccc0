package train

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/sparselqr/sparselqr/lqr"
)

// GenerateFile is [Generate] and [SaveDataset] for work that may be cut short.
// It notes each finished sample in path + ".partial", and a rerun goes on from
// there, even after a kill. If path already holds this very dataset, it is kept.
func GenerateFile(ctx context.Context, path string, plant *lqr.Problem, sampling Sampling) (*Dataset, error) {
	d, err := newDataset(ctx, plant, &sampling)
	if err != nil {
		return nil, err
	}
	notes := path + ".partial"
	if old, err := LoadDataset(path); err == nil && old.family == d.family && old.shard == d.shard {
		_ = os.Remove(notes) // left by a kill just after saving
		return old, nil
	}
	journal, known, err := openJournal(notes, fmt.Sprintf("sparselqr %s %v\n", d.family, d.shard))
	if err != nil {
		return nil, err
	}
	encoder := json.NewEncoder(journal)
	err = d.fill(ctx, &sampling, known, func(o outcome) error { return encoder.Encode(o) })
	if err = errors.Join(err, journal.Close()); err != nil {
		if len(d.Failures) > 0 { // all samples were tried: there is nothing to go on with
			_ = os.Remove(notes)
		}
		return nil, err
	}
	if err := SaveDataset(path, d); err != nil {
		return nil, err
	}
	return d, os.Remove(notes)
}

// openJournal returns the outcomes under the heading, and the file cut back to
// their end. A journal with another heading starts again.
func openJournal(path, heading string) (*os.File, map[int]outcome, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot keep track of finished samples: %w", err)
	}
	known, end := map[int]outcome{}, int64(len(heading))
	lines := bufio.NewReader(f)
	if first, _ := lines.ReadString('\n'); first == heading {
		for {
			var o outcome
			line, err := lines.ReadBytes('\n')
			if err != nil || json.Unmarshal(line, &o) != nil {
				break
			}
			known[o.Index], end = o, end+int64(len(line))
		}
	}
	err = f.Truncate(end)
	if err == nil {
		_, err = f.WriteAt([]byte(heading), 0)
	}
	if err == nil {
		_, err = f.Seek(end, 0)
	}
	if err != nil {
		return nil, nil, errors.Join(err, f.Close())
	}
	return f, known, nil
}
