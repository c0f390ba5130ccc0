package datasets

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/memory"
	"github.com/sparselqr/sparselqr/lqr"
)

// A journal has a heading, with the family and the shard, and then one outcome
// on each line. It is also a shard's claim on its file's name.
const journalSuffix = ".partial"

func (d *Dataset) heading() string { return fmt.Sprintf("sparselqr %s %v\n", d.family, d.shard) }

// GenerateFile is [Generate] and [Save] for work that may be cut short.
// It notes each finished sample in path + ".partial", and a rerun goes on from
// there, even after a kill.
//
// If path already holds this very dataset, it is kept. If it holds a different
// shard, or one is under way there, that is an error. Anything else is copied
// to path + ".bak", with a warning in the dataset.
func GenerateFile(ctx context.Context, path string, plant *lqr.Problem, sampling Sampling) (*Dataset, error) {
	d, err := newDataset(ctx, plant, &sampling)
	if err != nil {
		return nil, err
	}
	notes := path + journalSuffix
	if stored(path).describes(d) {
		if old, err := Load(path); err == nil {
			if headingOf(notes) == d.heading() {
				_ = os.Remove(notes) // left by a kill just after saving
			}
			return old, nil
		}
	}
	if err := cmp.Or(sampling.need(plant).Check(memory.Usable()), d.checkReplace(path)); err != nil {
		return nil, err
	}
	if err := d.claim(notes); err != nil {
		return nil, err
	}
	journal, known, err := openJournal(notes)
	if err != nil {
		return nil, fmt.Errorf("cannot keep track of finished samples: %w", err)
	}
	encoder := json.NewEncoder(journal)
	err = d.fill(ctx, &sampling, known, func(o outcome) error { return encoder.Encode(o) })
	if err = errors.Join(err, journal.Close()); err != nil {
		if len(d.Failures) > 0 { // all samples were tried: there is nothing to go on with
			_ = os.Remove(notes)
		}
		return nil, err
	}
	if err := SaveKeeping(path, d); err != nil {
		return nil, err
	}
	_ = os.Remove(notes) // a rerun removes it, if this cannot
	return d, nil
}

// claim leaves a journal with d's heading at path. One of another family starts
// again. Of tasks that start together under one name, only one succeeds.
func (d *Dataset) claim(path string) error {
	writeHeading := func(w io.Writer) error {
		_, err := io.WriteString(w, d.heading())
		return err
	}
	if err := atomicfile.Create(path, writeHeading); !errors.Is(err, fs.ErrExist) {
		return err
	}
	if err := d.checkJournal(path); err != nil || headingOf(path) == d.heading() {
		return err
	}
	return atomicfile.Write(path, writeHeading)
}

// checkJournal refuses a journal that another shard keeps.
func (d *Dataset) checkJournal(path string) error {
	var family string
	var there Shard
	if _, err := fmt.Sscanf(headingOf(path), "sparselqr %s %d/%d", &family, &there.Index, &there.Count); err == nil && there.Count > 1 && there != d.shard {
		return fmt.Errorf("%s holds the shard %v, under way or interrupted, and this is %v; %s", path, there, d.shard, shardRemedy(there))
	}
	return nil
}

// headingOf returns a journal's first line, or "".
func headingOf(path string) string {
	f, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer func() { _ = f.Close() }()
	line, _ := bufio.NewReader(f).ReadSlice('\n') // one that is cut short matches no heading
	return string(line)
}

// openJournal returns the outcomes under the heading, and the file cut back to
// their end.
func openJournal(path string) (*os.File, map[int]outcome, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	lines := bufio.NewReader(f)
	heading, _ := lines.ReadString('\n')
	known, end := map[int]outcome{}, int64(len(heading))
	for {
		var o outcome
		line, err := lines.ReadBytes('\n')
		if err != nil || json.Unmarshal(line, &o) != nil {
			break
		}
		known[o.Index], end = o, end+int64(len(line))
	}
	if err := errors.Join(f.Close(), os.Truncate(path, end)); err != nil {
		return nil, nil, err
	}
	// Appending keeps the lines whole even if one shard is run twice at once.
	f, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	return f, known, err
}
