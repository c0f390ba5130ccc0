package datafile

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/sparselqr/sparselqr/internal/format/matfile"
	"github.com/sparselqr/sparselqr/internal/format/npz"
	"github.com/sparselqr/sparselqr/internal/format/textfile"
	"github.com/sparselqr/sparselqr/internal/format/vars"
)

const (
	headSize  = 1 << 16 // enough to tell a format
	chunkSize = 1 << 20
)

var (
	errTooLarge = errors.New("is larger than the limit of 1 GiB; save only the matrices of the plant")
	errLongText = errors.New("is text of more than 256 MiB, the limit for a table or a script; save the matrices as .mat or .npz")
	errLongPipe = errors.New("gives more than 256 MiB, the limit for a pipe or a device; if it has an end, save it as a file")
)

// contents reads a file or a pipe. Its start decides whether to read on and how
// far, so that what is endless or huge, and no plant, is refused at little cost.
func contents(ctx context.Context, path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, unreadable(err)
	}
	defer func() { _ = f.Close() }()
	defer context.AfterFunc(ctx, func() { _ = f.Close() })()
	info, err := f.Stat()
	if err != nil {
		return nil, unreadable(err)
	}
	if info.Size() > vars.MaxBytes {
		return nil, errTooLarge
	}
	r := bufio.NewReaderSize(f, headSize)
	head, err := r.Peek(headSize)
	if errors.Is(err, io.EOF) {
		return head, nil
	}
	if err != nil {
		return nil, unreadable(err)
	}
	if err := checkHead(head, extension(path), info.Size()); err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return readPipe(r)
	}
	var buf bytes.Buffer
	buf.Grow(int(info.Size()) + bytes.MinRead)
	if _, err := buf.ReadFrom(io.LimitReader(r, vars.MaxBytes+1)); err != nil {
		return nil, unreadable(err)
	}
	if buf.Len() > vars.MaxBytes {
		return nil, errTooLarge
	}
	return buf.Bytes(), nil
}

// checkHead refuses a file that cannot be read whatever follows its start.
func checkHead(head []byte, ext string, size int64) error {
	if err := matfile.Unsupported(head); err != nil {
		return err
	}
	if npz.IsArchive(head) || npz.IsNPY(head) || matfile.Is(head) {
		return nil
	}
	text, err := textfile.Decode(head)
	if err == nil && size > vars.MaxText && !isJSON(text, ext) {
		return errLongText
	}
	return err
}

// readPipe keeps what it reads in chunks, since growing one buffer would take
// several times the limit.
func readPipe(r io.Reader) ([]byte, error) {
	var chunks [][]byte
	for len(chunks)*chunkSize <= vars.MaxText {
		chunk := make([]byte, chunkSize)
		n, err := io.ReadFull(r, chunk)
		if chunks = append(chunks, chunk[:n]); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return slices.Concat(chunks...), nil
		}
		if err != nil {
			return nil, unreadable(err)
		}
	}
	return nil, errLongPipe
}

func unreadable(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot be read: %w", err)
}
