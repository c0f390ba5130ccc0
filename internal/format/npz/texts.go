package npz

import (
	"archive/zip"
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/sparselqr/sparselqr/internal/format/vars"
)

// ReadTexts decodes a .npy file of strings. It returns nil for any other.
func ReadTexts(data []byte) []string { return readTexts(bytes.NewReader(data)) }

func loadTexts(m *zip.File) []string {
	r, err := m.Open()
	if err != nil {
		return nil
	}
	defer func() { _ = r.Close() }()
	return readTexts(r)
}

func readTexts(r io.Reader) (texts []string) {
	h, err := readHeader(r)
	count, errCount := vars.Count(h.shape, vars.MaxTexts)
	size := h.number.Width
	if err != nil || errCount != nil || h.number.Kind != 'U' && h.number.Kind != 'S' || size < 1 || size > vars.MaxName {
		return nil
	}
	if h.number.Kind == 'U' {
		size *= 4
	}
	// One byte more reaches the end, where an archive compares its checksum.
	raw, err := io.ReadAll(io.LimitReader(r, int64(count*size)+1))
	if err != nil || len(raw) != count*size {
		return nil
	}
	for one := range slices.Chunk(raw, size) {
		texts = append(texts, decodeText(one, h.number))
	}
	return texts
}

// decodeText decodes one padded string: UTF-32 for the kind U, bytes for S.
func decodeText(raw []byte, dtype vars.Number) string {
	text := string(raw)
	if dtype.Kind == 'U' {
		runes := make([]rune, dtype.Width)
		for i := range runes {
			runes[i] = rune(dtype.Order.Uint32(raw[4*i:]))
		}
		text = string(runes)
	}
	return strings.TrimRight(text, "\x00")
}
