package atomicfile

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
)

// Holds reports whether path is a regular file with something in it, which
// [Write] would destroy.
func Holds(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Size() > 0
}

// BackUp copies the file at path to path + ".bak", and returns that name. A
// backup with other contents moves on to the first free one of ".bak.1",
// ".bak.2" and so on, so none is ever lost.
func BackUp(path string) (string, error) {
	backup := path + ".bak"
	if err := backUp(path, backup); err != nil {
		return "", fmt.Errorf("cannot keep the old %s as %s (%w); move it away, or choose another name", path, backup, err)
	}
	return backup, nil
}

func backUp(path, backup string) error {
	old, err := os.Open(path)
	if err != nil {
		return cause(err)
	}
	defer func() { _ = old.Close() }()
	info, err := old.Stat()
	if err != nil {
		return cause(err)
	}
	if link, err := os.Lstat(backup); err == nil {
		if link.Mode().IsRegular() && link.Size() == info.Size() && sameContents(path, backup) {
			return nil
		}
		if err := os.Rename(backup, freeName(backup)); err != nil {
			return cause(err)
		}
	}
	return put(backup, func(w io.Writer) error {
		_, err := io.Copy(w, old)
		return err
	}, func(from, to string) error {
		_ = os.Chmod(from, info.Mode().Perm()) // a private file stays private, where there are permissions
		return os.Rename(from, to)
	})
}

func freeName(base string) string {
	for i := 1; ; i++ {
		name := base + "." + strconv.Itoa(i)
		if _, err := os.Lstat(name); err != nil {
			return name
		}
	}
}

func sameContents(a, b string) bool {
	first, errFirst := digest(a)
	second, errSecond := digest(b)
	return errFirst == nil && errSecond == nil && first == second
}

func digest(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	h := sha256.New()
	_, err = io.Copy(h, f)
	return string(h.Sum(nil)), errors.Join(err, f.Close())
}
