package tradefile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
)

// Set gives a key the value of an entry. Its errors are of type [request.Error].
func (f *File) Set(key *request.Key, v Value) error {
	switch {
	case v.Shape == Null:
		return request.Errorf(key.Name, "--%s has no value; give it one, or leave the key out", key.Name)
	case v.Shape == Scalar && (key.Kind == request.File || key.Kind == request.ListOrFile) && v.Text != "":
		return key.Set(request.Beside(f.folder, v.Text))
	case v.Shape == Scalar:
		return key.Set(v.Text)
	case key.Kind == request.Curve || key.Kind == request.ListOrFile:
		return setTimed(key, v)
	case key.Kind == request.Matrix:
		return setMatrix(key, v)
	case v.Shape == Sequence && key.Kind == request.List:
		return setItems(key, v)
	case v.Shape == Mapping && key.TakesPairs():
		return setPairs(key, v.Entries)
	}
	return request.Errorf(key.Name, "--%s must be one value, not a list or a mapping", key.Name)
}

func setItems(key *request.Key, v Value) error {
	items, err := v.scalars()
	if err != nil {
		return request.Errorf(key.Name, "--%s %w", key.Name, err)
	}
	return key.Set(strings.Join(items, ","))
}

// setMatrix writes a list of rows as a flag takes them. Each row ends in a semicolon, so that [[1]] is not one number.
func setMatrix(key *request.Key, v Value) error {
	const form = "one number, or a list of rows such as [[1, 0.5], [0.5, 1]]"
	if len(v.Items) == 0 {
		return request.Errorf(key.Name, "--%s must be %s", key.Name, form)
	}
	var text strings.Builder
	for i, row := range v.Items {
		if len(row.Items) == 0 {
			return request.Errorf(key.Name, "--%s: row %d is no list of numbers; give %s", key.Name, i+1, form)
		}
		cells := make([]string, len(row.Items))
		for j, cell := range row.Items {
			if _, err := request.ParseCell(cell.Text, i, j); err != nil {
				return request.Errorf(key.Name, "--%s: %w", key.Name, err)
			}
			cells[j] = cell.Text
		}
		text.WriteString(strings.Join(cells, "/") + ";")
	}
	return key.Set(text.String())
}

func setPairs(key *request.Key, pairs []Entry) error {
	if len(pairs) == 0 {
		return key.Set("")
	}
	for _, pair := range pairs {
		values, err := pair.scalars()
		if _, notNumber := request.ParseNumber(pair.Name); err != nil && notNumber == nil {
			err = fmt.Errorf("%w; numbers have a decimal point and no commas, and several go in [brackets]", err)
		}
		if err != nil {
			return request.WrongItem(key.Name, strings.TrimSpace(pair.Name), fmt.Errorf("--%s: %.40q %w", key.Name, pair.Name, err))
		}
		if err := key.SetPair(pair.Name, values...); err != nil {
			return err
		}
	}
	return nil
}

var errNested = errors.New("must be one value or a list of values, such as [1, 0.95]")

// scalars returns a scalar, or those of a sequence.
func (v Value) scalars() (texts []string, _ error) {
	switch v.Shape {
	case Null:
		return nil, errors.New("has no value")
	case Scalar:
		return []string{v.Text}, nil
	case Mapping:
		return nil, errNested
	}
	for _, item := range v.Items {
		if item.Shape != Scalar {
			return nil, errNested
		}
		texts = append(texts, item.Text)
	}
	return texts, nil
}
