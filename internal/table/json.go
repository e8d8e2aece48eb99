package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/pathwise/pathwise/internal/lazy"
)

const (
	maxNesting = 32
	// MaxObjects is how many lists and objects JSON may have. An option's details, such as its Greeks, are objects too.
	MaxObjects = 2 * maxRows
)

// ErrTooManyObjects reports JSON beyond MaxObjects.
var ErrTooManyObjects = fmt.Errorf("has more than the limit of %d lists and objects: split the file", MaxObjects)

// startsAsJSON does not match a header such as "[QUOTE_DATE], [STRIKE]" or a title such as "[2025] quotes".
var startsAsJSON = lazy.Regexp(`^\s*(\{\s*["}]|\[\s*([\[\]{]|"[^"]*"\s*,))`)

func readJSON(text string) (File, error) {
	text, err := strictJSON(text)
	if err != nil {
		return File{}, err
	}
	file := File{Records: true}
	for decoder := json.NewDecoder(strings.NewReader(text)); ; {
		start := decoder.InputOffset()
		var document json.RawMessage
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return file, nil
		case errors.Is(err, io.ErrUnexpectedEOF):
			return File{}, errors.New("is JSON that ends too early: download or save it again")
		case err != nil:
			// Only on a document of its own does the error's offset count every byte.
			at := int(start)
			if bad, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text[at:]), &document)); ok {
				at += max(int(bad.Offset)-1, 0)
			}
			before := text[:min(at, len(text))]
			return File{}, fmt.Errorf("line %d, column %d: is not valid JSON: %w", 1+strings.Count(before, "\n"), len(before)-strings.LastIndex(before, "\n"), err)
		}
		if err := CheckSize(len(file.JSON), 0); err != nil {
			return File{}, err
		}
		file.JSON = append(file.JSON, text[start:decoder.InputOffset()])
	}
}

// nonFinite are what Python writes for numbers that JSON cannot hold, each with a stand-in of the same length.
var nonFinite = [][2]string{{"NaN", `"" `}, {"-Infinity", `""       `}, {"Infinity", `""      `}}

// strictJSON blanks out the numbers that are not finite, and holds the text to the limits before it is parsed.
func strictJSON(text string) (string, error) {
	data := []byte(text)
	var commas [maxNesting + 1]int // in each open list or object
	depth, values, containers := 0, 0, 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			for i++; i < len(data) && data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			if depth++; depth > maxNesting {
				return "", fmt.Errorf("line %d: JSON is nested deeper than the limit of %d levels", 1+strings.Count(text[:i], "\n"), maxNesting)
			}
			if commas[depth], containers = 0, containers+1; containers > MaxObjects {
				return "", ErrTooManyObjects
			}
		case '}', ']':
			depth = max(depth-1, 0)
		case ',':
			if commas[depth], values = commas[depth]+1, values+1; commas[depth] >= maxRows || values > maxCells {
				return "", errTooMany
			}
		case 'N', '-', 'I':
			for _, word := range nonFinite {
				if strings.HasPrefix(text[i:], word[0]) {
					i += copy(data[i:], word[1]) - 1
					break
				}
			}
		}
	}
	return string(data), nil
}
