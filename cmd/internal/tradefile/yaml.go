package tradefile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// parse returns the entries of the one mapping that a file holds.
func parse(data []byte) ([]Entry, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("is larger than %d KiB, which is the limit of a trade file; many trades belong in a book", MaxBytes>>10)
	}
	text, err := normalize(data)
	if err != nil {
		return nil, err
	}
	roots, err := documents(text)
	switch {
	case err != nil:
		return nil, explainSyntax(text, err)
	case len(roots) == 0:
		return nil, errors.New("is empty, must hold keys and their values, such as spot: 100")
	case len(roots) > 1:
		return nil, errorAt(roots[1], "a second document begins, but a trade file holds one request; many trades belong in a book")
	case roots[0].Kind != yaml.MappingNode:
		return nil, errorAt(roots[0], "the file must hold keys and their values, such as spot: 100")
	}
	root, err := new(converter).value(roots[0], 1)
	return root.Entries, err
}

// normalize returns UTF-8 with no byte order mark, and with line feeds.
func normalize(data []byte) (string, error) {
	data, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if json.Valid(data) { // its tabs can only be space, and YAML allows them in fewer places
		data = bytes.ReplaceAll(data, []byte("\t"), []byte(" "))
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), err
}

// documents returns the roots of the first two documents that are not empty. The library
// leaves the first line's number out of its errors, so the text begins on its second.
func documents(text string) (roots []*yaml.Node, _ error) {
	decoder := yaml.NewDecoder(strings.NewReader("\n" + text))
	for len(roots) < 2 {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		roots = append(roots, slices.DeleteFunc(document.Content, isNull)...)
	}
	return roots, nil
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

func lineOf(n *yaml.Node) int { return n.Line - 1 }

func errorAt(n *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", lineOf(n), fmt.Errorf(format, args...))
}

// explainSyntax finds the line of a syntax error. The library names where the
// enclosing mapping or list begins, or no line at all, so this looks for the
// shortest start of the text that fails in the same way.
func explainSyntax(text string, failure error) error {
	parts := regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`).FindStringSubmatch(failure.Error())
	lines := slices.Collect(strings.Lines(text))
	failsAlike := func(start string) bool {
		_, err := documents(start)
		return err != nil && err.Error() == failure.Error()
	}
	at := sort.Search(len(lines), func(i int) bool {
		start := strings.Join(lines[:i+1], "")
		return failsAlike(start) && failsAlike(start+"\n,") // with the comma, brackets that are merely cut short fail otherwise
	})
	if at == len(lines) { // the text ends too soon
		opened, _ := strconv.Atoi(parts[1])
		at = max(min(opened, len(lines))-1, 0)
	}
	indent := lines[at][:len(lines[at])-len(strings.TrimLeft(lines[at], " \t"))]
	switch cause := parts[2]; {
	case strings.HasPrefix(cause, "exceeded max depth"):
		return fmt.Errorf("line %d: %w", at+1, errTooDeep)
	case strings.Contains(indent, "\t") && !strings.HasPrefix(strings.TrimSpace(text), "{"):
		return fmt.Errorf("line %d: a tab indents the line, but YAML takes only spaces", at+1)
	default:
		return fmt.Errorf("line %d: not valid YAML or JSON: %.100s", at+1, cause)
	}
}

var errTooDeep = fmt.Errorf("lists and mappings are nested more than %d deep, which is the limit", MaxDepth)

// converter turns the library's nodes into values, and counts them against the limits.
type converter struct{ values, bytes int }

// plainTags are those that do not change what a value's text means.
var plainTags = []string{"!!str", "!!int", "!!float", "!!bool", "!!timestamp", "!!null", "!!seq", "!!map"}

func (c *converter) value(n *yaml.Node, depth int) (v Value, err error) {
	place := n
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	c.values++
	c.bytes += len(n.Value)
	switch {
	case c.values > MaxValues || c.bytes > MaxText:
		return v, errorAt(place, "the file holds too much, counting what its aliases repeat; the limits are %d values and %d KiB", MaxValues, MaxText>>10)
	case n.ShortTag() == "!!merge":
		return v, errorAt(place, "the merge key << is not supported; write the keys out")
	case !slices.Contains(plainTags, n.ShortTag()):
		return v, errorAt(place, "the tag %.40q is not supported; write the value itself", n.Tag)
	case isNull(n):
		return Value{Shape: Null}, nil
	case n.Kind == yaml.ScalarNode:
		return Value{Shape: Scalar, Text: n.Value}, nil
	case depth > MaxDepth:
		return v, errorAt(place, "%w", errTooDeep)
	case n.Kind == yaml.SequenceNode:
		return c.sequence(n, depth)
	}
	return c.mapping(n, depth)
}

func (c *converter) sequence(n *yaml.Node, depth int) (Value, error) {
	v := Value{Shape: Sequence}
	for _, child := range n.Content {
		item, err := c.value(child, depth+1)
		if err != nil {
			return v, err
		}
		v.Items = append(v.Items, item)
	}
	return v, nil
}

func (c *converter) mapping(n *yaml.Node, depth int) (Value, error) {
	v, lines := Value{Shape: Mapping}, map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		key, err := c.value(pair[0], depth+1)
		switch first, twice := lines[key.Text]; {
		case err != nil:
			return v, err
		case key.Shape != Scalar:
			return v, errorAt(pair[0], "a key must be a name")
		case twice:
			return v, errorAt(pair[0], "%.40q is given twice, first on line %d", key.Text, first)
		}
		value, err := c.value(pair[1], depth+1)
		if err != nil {
			return v, err
		}
		lines[key.Text] = lineOf(pair[0])
		v.Entries = append(v.Entries, Entry{key.Text, lineOf(pair[0]), value})
	}
	return v, nil
}
