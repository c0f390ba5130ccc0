package datasets

import (
	"fmt"

	"github.com/sparselqr/sparselqr/internal/format/atomicfile"
	"github.com/sparselqr/sparselqr/internal/format/npz"
)

// stored returns what the dataset at path says of itself, or nil if there is none.
func stored(path string) *metadata {
	if !atomicfile.Holds(path) {
		return nil
	}
	archive, err := npz.Open(path)
	if err != nil {
		return nil
	}
	defer func() { _ = archive.Close() }()
	meta, err := readMetadata(archive)
	if err != nil {
		return nil
	}
	return meta
}

// describes reports whether the stored dataset was made as d is.
func (m *metadata) describes(d *Dataset) bool {
	return m != nil && m.Family == d.family && m.Shard == d.shard
}

// checkReplace refuses to put d in the place of a different shard. A backup
// would not do: nobody watches a job array, and the merge needs the shard
// under its own name.
func (d *Dataset) checkReplace(path string) error {
	switch old := stored(path); {
	case old == nil || old.Shard.Count <= 1 || old.describes(d):
		return nil
	case old.Family != d.family:
		return fmt.Errorf("%s holds the finished shard %v of another dataset (%s), whose plant, goal or settings differ; write to another name or folder, or delete it",
			path, old.Shard, old.Origin)
	default:
		return &OtherShardError{path, old.Shard, d.shard}
	}
}

// OtherShardError refuses to write a shard over another one of the same dataset.
type OtherShardError struct {
	Path          string
	Stored, Given Shard
}

// Error names the file and both shards.
func (e *OtherShardError) Error() string {
	return fmt.Sprintf("%s holds the finished shard %v, and this is %v; %s", e.Path, e.Stored, e.Given, shardRemedy(e.Stored))
}

func shardRemedy(there Shard) string {
	return fmt.Sprintf("give each of the %d shards its own name, as %%a in the name does for the command, or delete the file", there.Count)
}

// SaveKeeping is [Save] after a backup of anything else that is at path, of which
// it warns in d. It refuses to replace a different shard.
func SaveKeeping(path string, d *Dataset) error {
	if err := d.Check(); err != nil {
		return err
	}
	if err := d.checkReplace(path); err != nil {
		return err
	}
	if old := stored(path); atomicfile.Holds(path) && (!old.describes(d) || old.Digest != d.Digest()) {
		backup, err := atomicfile.BackUp(path)
		if err != nil {
			return err
		}
		d.Warnings = append(d.Warnings, fmt.Sprintf("%s held something else, which is now in %s", path, backup))
	}
	return Save(path, d)
}
