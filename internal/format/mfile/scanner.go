package mfile

import (
	"errors"
	"strconv"
	"strings"
)

const digits = "0123456789"

// scanner reads the words of a script. The parser says which kind it expects,
// since the meaning of a quote or a space depends on what surrounds it.
type scanner struct {
	text           string
	at             int
	spaceEnd       int // where the last run of spaces ended
	noEscapesUntil int // a backslash before this place escapes no quote

	counted, lineEnds int // there are so many line ends before text[counted]
}

func (s *scanner) rest() string { return s.text[s.at:] }

// peek returns the byte so far ahead, or 0 past the end.
func (s *scanner) peek(ahead int) byte {
	if s.at+ahead >= len(s.text) {
		return 0
	}
	return s.text[s.at+ahead]
}

func (s *scanner) sees(prefix string) bool { return strings.HasPrefix(s.rest(), prefix) }

// accept passes over the next byte if it is in the set.
func (s *scanner) accept(set string) bool {
	if !among(s.peek(0), set) {
		return false
	}
	s.at++
	return true
}

func among(c byte, set string) bool { return strings.IndexByte(set, c) >= 0 }
func isDigit(c byte) bool           { return '0' <= c && c <= '9' }
func isLetter(c byte) bool          { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || c == '_' }

// line returns the number of the line at hand.
func (s *scanner) line() int {
	if s.at < s.counted {
		s.counted, s.lineEnds = 0, 0
	}
	s.lineEnds += strings.Count(s.text[s.counted:s.at], "\n")
	s.counted = s.at
	return s.lineEnds + 1
}

func firstLine(text string) string {
	line, _, _ := strings.Cut(text, "\n")
	return line
}

// skipSpace passes over blanks, comments and continuations, up to the end of a
// line that counts.
func (s *scanner) skipSpace() {
	for {
		switch c := s.peek(0); {
		case c == ' ' || c == '\t':
			s.at++
		case c == '.' && s.sees("..."):
			s.skipLine()
		case c == '%' || c == '#':
			s.skipComment()
		default:
			return
		}
		s.spaceEnd = s.at
	}
}

func (s *scanner) followsSpace() bool { return s.spaceEnd == s.at }

func (s *scanner) skipLine() {
	s.at += len(firstLine(s.rest()))
	s.accept("\n")
}

// skipComment leaves the end of the line only if there is code before the
// comment. A %{ and a %} on lines of their own enclose a block, and may nest.
func (s *scanner) skipComment() {
	if before := strings.TrimRight(s.text[:s.at], " \t"); before != "" && !strings.HasSuffix(before, "\n") {
		s.at += len(firstLine(s.rest()))
		return
	}
	for depth := 0; ; {
		switch strings.TrimSpace(firstLine(s.rest())) {
		case "%{", "#{":
			depth++
		case "%}", "#}":
			depth--
		}
		if s.skipLine(); depth <= 0 || s.at == len(s.text) {
			return
		}
	}
}

func (s *scanner) atStatementEnd() bool { return s.at == len(s.text) || among(s.peek(0), ",;\n") }

// name passes over an identifier. It returns "" if none is at hand.
func (s *scanner) name() string {
	start := s.at
	for isLetter(s.peek(0)) || s.at > start && isDigit(s.peek(0)) {
		s.at++
	}
	return s.text[start:s.at]
}

// number passes over a number, which isDouble unless it is imaginary, or an integer such as 0xFF.
func (s *scanner) number() (x float64, isDouble bool) {
	start := s.at
	if s.peek(0) == '0' && among(s.peek(1), "xXbB") && among(s.peek(2), digits+"abcdefABCDEF") {
		s.at++
		s.name()
		return 0, false
	}
	s.skipDigits()
	if !s.sees("...") && !among(s.peek(1), `*/\^'`) && s.accept(".") { // the dot of 1./x belongs to the operator
		s.skipDigits()
	}
	word := s.text[start:s.at]
	if among(s.peek(0), "eEdD") && (isDigit(s.peek(1)) || among(s.peek(1), "+-") && isDigit(s.peek(2))) {
		exponent := s.at + 1
		s.at += 2
		s.skipDigits()
		word += "e" + s.text[exponent:s.at]
	}
	x, err := strconv.ParseFloat(word, 64)
	return x, !s.accept("ijIJ") && !errors.Is(err, strconv.ErrSyntax)
}

func (s *scanner) skipDigits() {
	for isDigit(s.peek(0)) {
		s.at++
	}
}

// quoted passes over the string at hand, unless its line ends first. A backslash
// stands for itself, as in MATLAB, but Octave's \" does not end a string.
func (s *scanner) quoted() (text string, ok bool) {
	quote := s.text[s.at : s.at+1]
	end := s.closingQuote(quote == `"` && s.at >= s.noEscapesUntil)
	if end < 0 { // as in "C:\", and then for the rest of the line
		s.noEscapesUntil = s.at + len(firstLine(s.rest()))
		end = s.closingQuote(false)
	}
	if end < 0 {
		return "", false
	}
	text = strings.ReplaceAll(s.text[s.at+1:s.at+end], quote+quote, quote)
	s.at += end + 1
	return text, true
}

// closingQuote returns how far ahead the string at hand ends, or −1.
func (s *scanner) closingQuote(hasEscapes bool) int {
	quote := s.peek(0)
	for i := 1; s.at+i < len(s.text) && s.peek(i) != '\n'; i++ {
		switch c, next := s.peek(i), s.peek(i+1); {
		case c == quote && next == quote, hasEscapes && c == '\\' && next != '\n':
			i++
		case c == quote:
			return i
		}
	}
	return -1
}

// word passes over an argument of a command, such as the "on" of "hold on".
func (s *scanner) word() (text string, ok bool) {
	var word strings.Builder
	for depth := 0; s.at < len(s.text) && !s.sees("..."); {
		switch c := s.peek(0); {
		case among(c, "\n%#"), depth <= 0 && among(c, " \t,;"):
			return word.String(), true
		case among(c, `'"`) && depth <= 0:
			if text, ok = s.quoted(); !ok {
				return "", false
			}
			word.WriteString(text)
			continue
		case among(c, "([{"):
			depth++
		case among(c, ")]}"):
			depth--
		}
		word.WriteByte(s.peek(0))
		s.at++
	}
	return word.String(), true
}
