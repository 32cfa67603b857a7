package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"unicode/utf8"
)

// scanner reads JSON values in place. encoding/json would allocate for each
// spike, and would round times through float64.
type scanner struct {
	data []byte
	at   int
}

// peek returns the next byte that is not white space, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.data); s.at++ {
		if c := s.data[s.at]; c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

func (s *scanner) accept(c byte) bool {
	found := s.peek() == c
	if found {
		s.at++
	}
	return found
}

func (s *scanner) acceptWord(word string) bool {
	found := s.peek() == word[0] && bytes.HasPrefix(s.data[s.at:], []byte(word))
	if found {
		s.at += len(word)
	}
	return found
}

func (s *scanner) expected(what string) error {
	if s.peek(); s.at == len(s.data) {
		return fmt.Errorf("expected %s, but the message ends", what)
	}
	return fmt.Errorf("expected %s at byte %d, found %.16q", what, s.at, s.data[s.at:])
}

// list calls item for each element, from after an opening bracket to its closing one.
func (s *scanner) list(closing byte, item func() error) error {
	if s.accept(closing) {
		return nil
	}
	for {
		if err := item(); err != nil {
			return err
		}
		if s.accept(',') {
			continue
		}
		if s.accept(closing) {
			return nil
		}
		return s.expected(", or " + string(closing))
	}
}

// number returns a number's text, or false and moves nowhere.
func (s *scanner) number() ([]byte, bool) {
	s.peek()
	rest, n := s.data[s.at:], 0
	digits := func() bool {
		start := n
		for n < len(rest) && rest[n]-'0' <= 9 {
			n++
		}
		return n > start
	}
	next := func(a, b byte) bool {
		found := n < len(rest) && (rest[n] == a || rest[n] == b)
		if found {
			n++
		}
		return found
	}
	next('-', '-')
	ok := next('0', '0') || digits()
	if ok && next('.', '.') {
		ok = digits()
	}
	if ok && next('e', 'E') {
		next('+', '-')
		ok = digits()
	}
	if ok {
		s.at += n
	}
	return rest[:n], ok
}

// quoted returns a string with its quotes, and whether it holds escapes.
func (s *scanner) quoted() (raw []byte, escaped bool, err error) {
	if s.peek() != '"' {
		return nil, false, s.expected("a string")
	}
	for i := s.at + 1; i < len(s.data) && s.data[i] >= ' '; i++ {
		switch s.data[i] {
		case '\\':
			escaped = true
			i++
		case '"':
			raw, s.at = s.data[s.at:i+1], i+1
			return raw, escaped, nil
		}
	}
	return nil, false, fmt.Errorf("the string at byte %d does not end, or holds a control character", s.at)
}

func (s *scanner) text() ([]byte, error) {
	raw, escaped, err := s.quoted()
	if err != nil {
		return nil, err
	}
	if escaped {
		return unescape(raw)
	}
	return raw[1 : len(raw)-1], nil
}

func unescape(raw []byte) ([]byte, error) {
	var text string
	if !utf8.Valid(raw) || json.Unmarshal(raw, &text) != nil {
		return nil, fmt.Errorf("%.40q is not a valid JSON string", raw)
	}
	return []byte(text), nil
}

const maxDepth = 64

// skip passes over any value.
func (s *scanner) skip(depth int) error {
	switch {
	case depth > maxDepth:
		return fmt.Errorf("it is nested more than %d deep", maxDepth)
	case s.accept('['):
		return s.list(']', func() error { return s.skip(depth + 1) })
	case s.accept('{'):
		return s.members(func([]byte) error { return s.skip(depth + 1) })
	case s.peek() == '"':
		_, err := s.text()
		return err
	}
	// Python writes the last three. In a field that nobody reads they do no harm.
	for _, word := range [...]string{"true", "false", "null", "NaN", "Infinity", "-Infinity"} {
		if s.acceptWord(word) {
			return nil
		}
	}
	if _, ok := s.number(); !ok {
		return s.expected("a value")
	}
	return nil
}

// members calls value for each key, from after an opening brace to its closing one.
func (s *scanner) members(value func(key []byte) error) error {
	return s.list('}', func() error {
		key, err := s.text()
		if err != nil {
			return err
		}
		if !s.accept(':') {
			return s.expected(":")
		}
		return value(key)
	})
}
