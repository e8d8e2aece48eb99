package market

import (
	"fmt"
	"strings"
)

// OptionType tells a call from a put. The zero value is [Call].
type OptionType int

// The option types.
const (
	Call OptionType = iota
	Put
)

// String returns "call" or "put".
func (o OptionType) String() string {
	switch o {
	case Call:
		return "call"
	case Put:
		return "put"
	}
	return fmt.Sprintf("OptionType(%d)", int(o))
}

// Sign returns 1 for a call and -1 for a put, so that either pays max(Sign·(S - K), 0).
func (o OptionType) Sign() float64 {
	if o == Put {
		return -1
	}
	return 1
}

// Validate reports a value that is neither [Call] nor [Put].
func (o OptionType) Validate() error {
	if o != Call && o != Put {
		return fmt.Errorf("type is %d, must be call or put", int(o))
	}
	return nil
}

// MarshalText writes "call" or "put".
func (o OptionType) MarshalText() ([]byte, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	return []byte(o.String()), nil
}

// UnmarshalText reads "call", "put", "c" or "p" in any letter case.
func (o *OptionType) UnmarshalText(text []byte) error {
	switch strings.ToLower(strings.TrimSpace(string(text))) {
	case "call", "c":
		*o = Call
	case "put", "p":
		*o = Put
	default:
		return fmt.Errorf("type is %.40q, must be call or put", text)
	}
	return nil
}
