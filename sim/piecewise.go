package sim

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

const (
	timesName = "times"
	maxPieces = 256
)

// Piecewise is a parameter that is constant between a model's [Times]. It has
// a value for each piece, or one for all; none means zero.
type Piecewise []float64

// At returns the value on piece i, counted from zero. A formula may call it with a constant i.
func (p Piecewise) At(i int) float64 {
	if len(p) == 0 {
		return 0
	}
	return p[min(i, len(p)-1)]
}

// during returns the value over a step that lies within one piece.
func (p Piecewise) during(times Times, now Now) float64 {
	value := p.At(0)
	for i, t := range times {
		if now.Time+now.Dt/2 > t {
			value = p.At(i + 1)
		}
	}
	return value
}

// MarshalJSON writes one value as a number, and several as an array.
func (p Piecewise) MarshalJSON() ([]byte, error) {
	if len(p) > 1 {
		return json.Marshal([]float64(p))
	}
	return json.Marshal(p.At(0))
}

// UnmarshalJSON reads a number or an array of numbers.
func (p *Piecewise) UnmarshalJSON(data []byte) error {
	values := []*float64{nil}
	if json.Unmarshal(data, &values[0]) != nil && json.Unmarshal(data, &values) != nil || len(values) == 0 || slices.Contains(values, nil) {
		return errors.New("a parameter must be a number or an array of numbers")
	}
	*p = nil
	for _, x := range values {
		*p = append(*p, *x)
	}
	return nil
}

// Times are the increasing times at which a model's [Piecewise] parameters
// change. The last piece lasts for ever. Tag the field `kernel:"shared"`, so
// that a calibration's candidates share it.
type Times []float64

// Pieces returns the number of pieces.
func (t Times) Pieces() int { return len(t) + 1 }

// Piece returns the start and the length of piece i, cut off at a maturity;
// beyond it both are those of an empty piece. A formula may call it with a constant i.
func (t Times) Piece(i int, maturity float64) (start, length float64) {
	end := maturity
	if i > 0 {
		start = min(t[i-1], maturity)
	}
	if i < len(t) {
		end = min(t[i], maturity)
	}
	return start, end - start
}

func (t Times) check() error {
	if t.Pieces() > maxPieces {
		return fmt.Errorf("%s makes %d pieces, the limit is %d", timesName, t.Pieces(), maxPieces)
	}
	last := 0.0
	for _, x := range t {
		if !(x > last && x <= 1000) {
			return fmt.Errorf("%s has %v after %v, must be increasing and at most 1000", timesName, x, last)
		}
		last = x
	}
	return nil
}
