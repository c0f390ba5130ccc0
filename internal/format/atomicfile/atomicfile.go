// Package atomicfile writes files that are either complete or absent.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Write puts what write produces at path. A regular file is replaced in one
// step and keeps its permissions; on failure it is untouched and nothing is
// left behind. A symbolic link is followed, and a device or a pipe is written
// to in place.
func Write(path string, write func(io.Writer) error) error {
	return cannotWrite(path, put(path, write, os.Rename))
}

// Create is [Write] for a file that must be new. Of several processes that
// create one path, one succeeds, and the others get an [fs.ErrExist].
func Create(path string, write func(io.Writer) error) error {
	return cannotWrite(path, put(path, write, renameIfFree))
}

func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

// renameIfFree may leave the old name beside the new one.
func renameIfFree(from, to string) error {
	err := os.Link(from, to)
	if err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	// On a file system without hard links, the test and the move are two steps.
	if _, err := os.Lstat(to); err == nil {
		return fs.ErrExist
	}
	return os.Rename(from, to)
}

// put fills a temporary file, and gives it its name by move.
func put(path string, write func(io.Writer) error, move func(from, to string) error) error {
	old, err := inspect(path)
	if err != nil {
		return err
	}
	if old != nil && !old.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return cause(err)
		}
		return errors.Join(fill(f, write), f.Close())
	}

	target := followLinks(path)
	f, err := createBeside(target)
	if err != nil {
		return err
	}
	defer discard(f)
	if old != nil {
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no permissions
	}
	if err := fill(f, write); err != nil {
		return err
	}
	if err := errors.Join(syncFile(f), f.Close()); err != nil {
		return cause(err)
	}
	if err := move(f.Name(), target); err != nil {
		return cause(err)
	}
	syncFolder(target)
	return nil
}

// syncFile is a variable so that tests can observe it, and make it fail.
var syncFile = (*os.File).Sync

// syncFolder makes a file's new name outlast a power cut. Not every system can
// sync a folder, and the file is in place by now, so a failure is passed over.
func syncFolder(path string) {
	dir, _ := filepath.Split(path)
	if f, err := os.Open(dir + "."); err == nil {
		_ = syncFile(f)
		_ = f.Close()
	}
}

// CheckWritable reports, before long work, whether [Write] can be expected to
// succeed at path without destroying one of the inputs. Inputs that are not
// files or folders, such as built-in names, are passed over.
func CheckWritable(path string, inputs ...string) error {
	return cannotWrite(path, check(path, inputs))
}

func check(path string, inputs []string) error {
	old, err := inspect(path)
	if err != nil {
		return err
	}
	if old != nil {
		if !old.Mode().IsRegular() {
			return nil
		}
		for _, input := range inputs {
			for _, file := range filesOf(input) {
				if info, err := os.Stat(file); err == nil && os.SameFile(old, info) {
					return fmt.Errorf("it would overwrite the input %s; choose another name", file)
				}
			}
		}
	}
	f, err := createBeside(followLinks(path))
	if err == nil {
		discard(f)
	}
	return err
}

// inspect describes what is at path, or returns nil if nothing is.
func inspect(path string) (fs.FileInfo, error) {
	if path == "" {
		return nil, errors.New("the file name is empty")
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, cause(err)
	case info.IsDir():
		return nil, errors.New("it is a folder; name a file")
	case info.Mode().Perm()&0o222 == 0:
		return nil, errors.New("it is read-only; choose another name")
	}
	return info, nil
}

// filesOf returns the files that an input stands for: itself, the file of
// "file:variable", or the matrix files of a folder.
func filesOf(input string) []string {
	files := []string{input}
	info, err := os.Stat(input)
	if i := strings.LastIndexByte(input, ':'); err != nil && i > 0 {
		return filesOf(input[:i])
	}
	if err != nil || !info.IsDir() {
		return files
	}
	entries, _ := os.ReadDir(input) // an unreadable input is for its reader to report
	for _, e := range entries {
		if slices.Contains([]string{".csv", ".tsv", ".txt", ".npy", ".mtx"}, strings.ToLower(filepath.Ext(e.Name()))) {
			files = append(files, filepath.Join(input, e.Name()))
		}
	}
	return files
}

// followLinks returns where path leads, even if nothing is there yet. Paths are
// not cleaned, since ".." after a linked folder is not a textual step back.
func followLinks(path string) string {
	const maxLinks = 255
	for range maxLinks {
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			dir, _ := filepath.Split(path)
			target = dir + target
		}
		path = target
	}
	return path
}

// createBeside creates a temporary file in path's folder. Unlike
// os.CreateTemp, it leaves the permissions to the umask.
func createBeside(path string) (*os.File, error) {
	dir, _ := filepath.Split(path)
	f, err := os.OpenFile(dir+"."+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("the folder %s does not exist; create it first", filepath.Dir(path))
	case err != nil:
		return nil, fmt.Errorf("the folder %s is not writable (%w); choose another", filepath.Dir(path), cause(err))
	}
	return f, nil
}

func fill(f *os.File, write func(io.Writer) error) error {
	w := bufio.NewWriterSize(f, 1<<16)
	if err := write(w); err != nil {
		return err
	}
	return cause(w.Flush())
}

// discard removes a temporary file, unless it has been renamed already.
func discard(f *os.File) {
	_ = f.Close()
	_ = os.Remove(f.Name())
}

// cause drops the operation and the temporary name from a system error.
func cause(err error) error {
	if inner := errors.Unwrap(err); inner != nil {
		return inner
	}
	return err
}
