// Package textfile reads a matrix from text as people and spreadsheets save it,
// and writes one as CSV.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ByteOrderMark is U+FEFF in UTF-8.
const ByteOrderMark = "\xef\xbb\xbf"

var errBinary = errors.New("is in no format that is supported; save it as .mat, .npz, .npy, JSON, CSV, Matrix Market or a .m script")

// Decode converts text to UTF-8 with LF line ends and no byte-order marks. The
// choice of code page can affect only labels, since numbers are ASCII in all.
func Decode(data []byte) ([]byte, error) {
	if enc := wideEncoding(data); enc != nil {
		var err error
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return nil, errBinary
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, errBinary
	}
	data = ToUTF8(data)
	for _, swap := range [][2]string{{ByteOrderMark, ""}, {"\r\n", "\n"}, {"\r", "\n"}} {
		if old := []byte(swap[0]); bytes.Contains(data, old) {
			data = bytes.ReplaceAll(data, old, []byte(swap[1]))
		}
	}
	const endOfFileInDOS = "\x1a"
	return bytes.TrimSuffix(data, []byte(endOfFileInDOS)), nil
}

// ToUTF8 keeps what is valid UTF-8, and reads every other byte as Windows-1252. That
// suits a file in that code page, and one in UTF-8 into which such a byte was pasted.
func ToUTF8(data []byte) []byte {
	if utf8.Valid(data) {
		return data
	}
	text := make([]byte, 0, len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	return text
}

// HideTrailBytes is for text in Shift JIS, GBK or Big5, where the second byte of
// a character may be that of a backslash, which JSON takes for an escape. It
// returns a copy with ? for those, and false if there are none or data is Unicode.
func HideTrailBytes(data []byte) ([]byte, bool) {
	if utf8.Valid(data) || wideEncoding(data) != nil {
		return nil, false
	}
	replaced := bytes.Clone(data)
	for i := 1; i < len(data); i++ {
		if data[i] == '\\' && data[i-1] >= utf8.RuneSelf {
			replaced[i] = '?'
		}
	}
	return replaced, !bytes.Equal(replaced, data)
}

// DecodeStream converts a stream that starts with the mark of UTF-16 or UTF-32
// to UTF-8. It waits for a second byte only if the first can start such a mark.
func DecodeStream(r io.Reader) io.Reader {
	b := bufio.NewReader(r)
	if first, err := b.Peek(1); err == nil && (first[0] == 0xff || first[0] == 0xfe || first[0] == 0) {
		start, _ := b.Peek(max(2, b.Buffered()))
		if enc := markedEncoding(start); enc != nil {
			return enc.NewDecoder().Reader(b)
		}
	}
	return b
}

func markedEncoding(data []byte) encoding.Encoding {
	switch has := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }; {
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case has("\xff\xfe"), has("\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, and UTF-16 also by
// the zero in every other byte. It returns nil for anything else.
func wideEncoding(data []byte) encoding.Encoding {
	if enc := markedEncoding(data); enc != nil {
		return enc
	}
	sample := data[:min(len(data), 1024)]
	var zeros [2]int
	for i, c := range sample {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch most := len(sample) / 4; {
	case zeros[1] > most:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > most:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
