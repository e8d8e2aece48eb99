package tradefile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/internal/table"
)

// setTimed gives a curve or a list of dividends its items, in the form TIME:VALUE that a flag takes.
func setTimed(key *request.Key, v Value) error {
	items, err := v.timedItems()
	switch {
	case err != nil:
		return request.Errorf(key.Name, "--%s: %w", key.Name, err)
	case len(items) == 0 && key.Kind == request.ListOrFile:
		return key.Set("none")
	}
	return key.Set(strings.Join(items, "/"))
}

// timedItems takes a mapping from times to values, or a list. An item of a list is text, such a mapping, a record or a list of its parts.
func (v Value) timedItems() (items []string, _ error) {
	if v.Shape == Mapping {
		return v.timedEntries()
	}
	for i, item := range v.Items {
		parts, err := item.scalars()
		own := []string{strings.Join(parts, ":")}
		if item.Shape == Mapping {
			own, err = item.timedEntries()
		} else if err == nil && !strings.Contains(own[0], ":") {
			err = errors.New("must be a time with its value, such as {0.5: 0.04}")
		}
		if err != nil {
			return nil, fmt.Errorf("item %d: %w", i+1, err)
		}
		items = append(items, own...)
	}
	return items, nil
}

func (v Value) timedEntries() (items []string, _ error) {
	if slices.ContainsFunc(v.Entries, func(e Entry) bool { _, ok := recordParts[table.Key(e.Name)]; return ok }) {
		record, err := v.record()
		return []string{record}, err
	}
	for _, e := range v.Entries {
		parts, err := e.scalars()
		if err != nil {
			return nil, fmt.Errorf("%.40q %w", e.Name, err)
		}
		items = append(items, e.Name+":"+strings.Join(parts, ":"))
	}
	return items, nil
}

// recordParts gives the place in an item of each key that a record may have.
var recordParts = map[string]int{
	"date": 0, "exdate": 0, "time": 0, "tenor": 0, "maturity": 0,
	"amount": 1, "cash": 1, "share": 1, "rate": 1, "yield": 1,
	"paydate": 2, "payment": 2, "paymentdate": 2,
}

// record reads a mapping such as {date: 2026-09-14, amount: 0.9}.
func (v Value) record() (string, error) {
	var parts [3]string
	for _, e := range v.Entries {
		name := table.Key(e.Name)
		place, known := recordParts[name]
		switch {
		case !known:
			return "", fmt.Errorf("unknown key %.40q, must be date or time; amount, share or rate; or pay_date", e.Name)
		case e.Shape != Scalar:
			return "", fmt.Errorf("%s must be one value", e.Name)
		case parts[place] != "":
			return "", fmt.Errorf("%s says what another key has said; give it once", e.Name)
		}
		parts[place] = e.Text
		if share, notNumber := request.ParseNumber(e.Text); name == "share" && notNumber == nil {
			parts[place] = strconv.FormatFloat(100*share, 'g', 15, 64) + "%"
		}
	}
	if parts[0] == "" || parts[1] == "" {
		return "", errors.New("must have a date or a time, and an amount, a share or a rate")
	}
	return strings.TrimSuffix(strings.Join(parts[:], ":"), ":"), nil
}
