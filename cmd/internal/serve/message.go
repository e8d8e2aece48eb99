package serve

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/tradefile"
)

// message is a request, decoded.
type message struct {
	command               string
	keys                  []tradefile.Entry
	files                 map[string][]byte
	arrays                service.Arrays
	progress, underscores bool
}

// protocolError is a message that breaks the protocol.
type protocolError struct{ error }

func decodeMessage(f frame) (m message, err error) {
	if err := cmp.Or(f.fault, checkJSON(f.json)); err != nil {
		return m, protocolError{err}
	}
	for name, value := range gjson.ParseBytes(f.json).ForEach {
		if value.Type == gjson.Null {
			continue
		}
		if err := m.decodeMember(name.Str, value, f.bytes); err != nil {
			return m, protocolError{fmt.Errorf("%.40q %w", name.Str, err)}
		}
	}
	return m, nil
}

func checkJSON(text []byte) error {
	if !json.Valid(text) {
		return fmt.Errorf("the request is not valid JSON: %w", json.Unmarshal(text, new(struct{})))
	}
	if text[0] != '{' {
		return errors.New("the request must be a JSON object, one space after the length")
	}
	return nil
}

func (m *message) decodeMember(name string, value gjson.Result, data []byte) (err error) {
	switch {
	case name == "command":
		m.command = value.String()
	case name == "progress" && value.IsBool():
		m.progress = value.Bool()
	case name == "underscores" && value.IsBool():
		m.underscores = value.Bool()
	case name == "keys" && value.IsObject():
		m.keys, err = decodeKeys(value)
	case name == "files" && value.IsObject():
		m.files, err = decodeEach(value, data, decodeFile)
	case name == "arrays" && value.IsObject():
		m.arrays, err = decodeEach(value, data, decodeArray)
	default:
		err = errors.New("is no member of a request, or has the wrong type; there are the text command, the objects keys, files and arrays, and the switches progress and underscores")
	}
	return err
}

func decodeEach[T any](object gjson.Result, data []byte, decode func(gjson.Result, []byte) (T, error)) (_ map[string]T, err error) {
	all := map[string]T{}
	for name, value := range object.ForEach {
		if _, twice := all[name.Str]; twice || name.Str == "" || name.Str == request.StandardInput {
			return nil, fmt.Errorf("has the name %.40q, must have names that differ and are not empty or -", name.Str)
		}
		if all[name.Str], err = decode(value, data); err != nil {
			return nil, fmt.Errorf("has %.40q, which %w", name.Str, err)
		}
	}
	return all, nil
}

func decodeSpan(value gjson.Result, data []byte) ([]byte, error) {
	var span struct{ Offset, Length *uint32 }
	if err := json.Unmarshal([]byte(value.Raw), &span); err != nil || span.Offset == nil || span.Length == nil {
		return nil, errors.New(`must be a span such as {"offset": 0, "length": 8}, or else a file's text or an array's list`)
	}
	start, end := uint64(*span.Offset), uint64(*span.Offset)+uint64(*span.Length)
	if end > uint64(len(data)) {
		return nil, fmt.Errorf("ends at %d, must end within the request's %d bytes", end, len(data))
	}
	return data[start:end:end], nil
}

func decodeFile(value gjson.Result, data []byte) ([]byte, error) {
	if value.Type == gjson.String {
		return []byte(value.Str), nil
	}
	return decodeSpan(value, data)
}

func decodeArray(value gjson.Result, data []byte) (a service.Array, _ error) {
	if value.IsArray() {
		for _, item := range value.ForEach {
			if item.Type != gjson.Number && item.Type != gjson.String {
				return a, errors.New("must list only numbers and texts")
			}
			a.Texts = append(a.Texts, scalarText(item))
		}
		return a, nil
	}
	span, err := decodeSpan(value, data)
	switch {
	case err != nil:
		return a, err
	case len(span)%8 != 0 || len(span)/8 > service.MaxElements:
		return a, fmt.Errorf("has %d bytes, must have 8 for each of at most %d numbers", len(span), service.MaxElements)
	}
	a.Numbers = make([]float64, len(span)/8)
	for i := range a.Numbers {
		a.Numbers[i] = math.Float64frombits(binary.LittleEndian.Uint64(span[8*i:]))
	}
	return a, nil
}

// scalarText keeps a number as it was written.
func scalarText(value gjson.Result) string {
	if value.Type == gjson.String {
		return value.Str
	}
	return value.Raw
}

// decodeKeys gives the keys the form of a trade file's, and dashes for their underscores.
func decodeKeys(object gjson.Result) ([]tradefile.Entry, error) {
	room := tradefile.MaxValues
	keys, err := decodeValue(object, 1, &room)
	if err != nil {
		return nil, err
	}
	for _, entry := range keys.Entries {
		for i := 0; entry.Name == "assets" && i < len(entry.Items); i++ {
			err = cmp.Or(err, withDashes(entry.Items[i].Entries))
		}
	}
	return keys.Entries, cmp.Or(err, withDashes(keys.Entries))
}

// ownUnderscores are the keys whose names have them in a trade file too.
var ownUnderscores = []string{"fx_vol", "fx_rho"}

func withDashes(entries []tradefile.Entry) error {
	seen := map[string]bool{}
	for i, e := range entries {
		if !slices.Contains(ownUnderscores, e.Name) {
			entries[i].Name = strings.ReplaceAll(e.Name, "_", "-")
		}
		if seen[entries[i].Name] {
			return fmt.Errorf("has %.40q twice", e.Name)
		}
		seen[entries[i].Name] = true
	}
	return nil
}

// decodeValue leaves out the members that are null. It counts the values against room.
func decodeValue(value gjson.Result, depth int, room *int) (v tradefile.Value, _ error) {
	switch *room--; {
	case *room < 0:
		return v, fmt.Errorf("has over %d values, which is the limit", tradefile.MaxValues)
	case value.Type == gjson.Null:
		return v, nil
	case value.Type != gjson.JSON:
		return tradefile.Value{Shape: tradefile.Scalar, Text: scalarText(value)}, nil
	case depth > tradefile.MaxDepth:
		return v, fmt.Errorf("is nested more than %d deep, which is the limit", tradefile.MaxDepth)
	case value.IsArray():
		v.Shape = tradefile.Sequence
	default:
		v.Shape = tradefile.Mapping
	}
	for name, member := range value.ForEach {
		switch child, err := decodeValue(member, depth+1, room); {
		case err != nil:
			return v, err
		case v.Shape == tradefile.Sequence:
			v.Items = append(v.Items, child)
		case child.Shape != tradefile.Null:
			v.Entries = append(v.Entries, tradefile.Entry{Name: name.Str, Value: child})
		}
	}
	return v, nil
}
