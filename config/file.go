package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

func readFile(path string) ([]entry, error) {
	if path == "" {
		return nil, nil
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read configuration: %w", err)
	}
	return parseFile(path, text)
}

// parseFile quotes no value in an error, because any might be a secret.
func parseFile(path string, text []byte) ([]entry, error) {
	if isUTF16 := bytes.HasPrefix(text, []byte{0xff, 0xfe}) || bytes.HasPrefix(text, []byte{0xfe, 0xff}); !isUTF16 {
		for i, line := range bytes.Split(text, []byte("\n")) {
			if !utf8.Valid(line) {
				return nil, fmt.Errorf("%s line %d is in another encoding: save the file as UTF-8", path, i+1)
			}
		}
	}
	var entries []entry
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return entries, nil
		} else if err != nil {
			return nil, syntaxError(path, text, err)
		}
		top := document.Content[0]
		if top.Kind != yaml.MappingNode && !isBlank(top) {
			return nil, fmt.Errorf(`%s line %d: expected a "key: value" line for each setting, with a space after the colon`, path, top.Line)
		}
		for pair := range slices.Chunk(top.Content, 2) {
			e, err := entryOf(path, pair[0], pair[1])
			if err != nil {
				return nil, err
			}
			if slices.ContainsFunc(entries, func(earlier entry) bool { return earlier.key == e.key }) {
				return nil, fmt.Errorf("%s: %q is given twice: keep one", e.origin, e.key)
			}
			entries = append(entries, e)
		}
	}
}

const quoteAdvice = "put a value that begins with punctuation in single quotes"

// unknownAlias matches the only error of the parser that repeats the file's text.
var unknownAlias = regexp.MustCompile(`unknown anchor '(.*)' referenced`)

func syntaxError(path string, text []byte, err error) error {
	alias := unknownAlias.FindStringSubmatch(err.Error())
	if alias == nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	// Without its zero bytes, UTF-16 spells an alias as UTF-8 does.
	lines := strings.Split(strings.ReplaceAll(string(text), "\x00", ""), "\n")
	line := slices.IndexFunc(lines, func(line string) bool {
		before, _, found := strings.Cut(line, "*"+alias[1])
		return found && !strings.Contains(before, "#")
	})
	return fmt.Errorf("%s line %d: YAML reads a leading * as a reference: %s", path, line+1, quoteAdvice)
}

func entryOf(path string, key, value *yaml.Node) (entry, error) {
	if value.Kind == yaml.AliasNode {
		value = value.Alias
	}
	e := entry{
		origin: fmt.Sprintf("%s line %d", path, key.Line),
		key:    strings.ReplaceAll(key.Value, "_", "-"), value: value.Value, blank: isBlank(value),
	}
	if strings.ContainsAny(e.key, ":= ") {
		return e, fmt.Errorf(`%s: expected "key: value", with a space after the colon`, e.origin)
	}
	if value.Anchor != "" && e.blank || !strings.HasPrefix(value.Tag, "!!") || value.Style&yaml.TaggedStyle != 0 && value.Value == "" && !e.blank {
		return e, fmt.Errorf("%s: YAML reads a leading ! or & as a tag or an anchor: %s", e.origin, quoteAdvice)
	}
	if value.Kind != yaml.ScalarNode {
		return e, fmt.Errorf("%s: %q holds a list or a section: each key is named like its flag and takes one value, with commas between several URLs or names", e.origin, e.key)
	}
	return e, nil
}

func isBlank(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }
