package chain

// These functions decide what the two axes of a matrix hold.

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pathwise/pathwise/internal/table"
)

// axis is what the labels down or across a matrix show.
type axis struct {
	column    // as the user or the corner names it, if either does
	isTime    bool
	isPercent bool
	// pillars is set by a label such as "25P", and atm by one for the money.
	pillars, atm bool
	low, high    float64
}

func (a axis) spans(x float64) bool { return a.low <= 1.1*x && x <= 1.1*a.high }

// likeMoneyness reports whether the labels lie closely around 1 or 100.
func (a axis) likeMoneyness() bool {
	return a.isPercent || slices.ContainsFunc([]float64{1, 100}, func(x float64) bool { return a.spans(x) && a.low >= 0.3*x && a.high <= 3*x })
}

func (a axis) namesTime() bool { return a.meaning == colMaturity || a.meaning == colExpiry }
func (a axis) namesStrike() bool {
	return a.meaning == colStrike || a.meaning == colMoneyness || a.meaning == colDelta
}

func (s *sheet) axes(corner string) (axes [2]axis) {
	names := []string{corner}
	if table.Key(corner) == "ks" {
		names = []string{string(colMoneyness)}
	} else if _, ok := recognise(corner); !ok {
		names = strings.FieldsFunc(corner, func(r rune) bool { return r == '\\' || r == '/' })
	}
	for i := range axes {
		a := &axes[i]
		if i < len(names) {
			a.column, _ = recognise(names[i])
		}
		for _, c := range s.cols {
			if c.index == i {
				a.column = c
			}
		}
		a.index, a.name = i, matrixParts[i]
		first := s.Rows[0].Cell(i)
		a.isTime, a.isPercent, a.low, a.high = isTime(first), strings.HasSuffix(first, "%"), unknown, unknown
		parse := memo(func(cell string) pillarKind {
			if p, _ := parsePillar(cell); isPillar(cell) {
				return max(p.kind, callPillar)
			}
			return unsided
		})
		for _, row := range s.Rows {
			kind := parse(row.Cell(i))
			a.atm, a.pillars = a.atm || kind == atTheMoney, a.pillars || kind != atTheMoney && kind != unsided
			if x, err := s.Number(row.Cell(i)); err == nil && !known(a.low) {
				a.low, a.high = x, x
			} else if err == nil {
				a.low, a.high = min(a.low, x), max(a.high, x)
			}
		}
	}
	return axes
}

// numberTheMoney writes the label "ATM" among labels of moneyness as one of them.
func (s *sheet) numberTheMoney(a *axis) {
	if !a.likeMoneyness() || a.low >= 1 && a.high < 100 || a.meaning == colStrike && !a.isPercent {
		s.fail(fmt.Errorf(`the matrix's %s have the label "ATM" among numbers: give its strike, or pass --columns delta=%[1]s if they are deltas`, a.name))
	}
	label := "100%"
	if !a.isPercent && a.high > 3 {
		label = "100"
	}
	for _, row := range s.Rows {
		if isPillar(row.Cell(a.index)) {
			row.Cells[a.index] = label
		}
	}
	a.meaning = colMoneyness
}

// nameAxes decides which axis holds the strikes, by the first test that tells the two apart.
func (s *sheet) nameAxes(corner string) {
	axes, spot := s.axes(corner), s.spots()[0]
	tests := []func(a, other axis) bool{
		func(a, other axis) bool {
			return a.rank == namedRank && a.namesStrike() || other.rank == namedRank && other.namesTime()
		},
		func(a, _ axis) bool { return a.pillars || a.atm },
		func(a, other axis) bool { return other.isTime || a.isPercent },
		func(a, other axis) bool { return a.namesStrike() || other.namesTime() },
		func(a, _ axis) bool { return a.spans(spot) || a.likeMoneyness() },
		func(a, other axis) bool { return a.spans(spot) && !other.spans(spot) && spot > 3 && other.high <= 3 },
	}
	i := slices.IndexFunc(tests, func(test func(a, other axis) bool) bool { return test(axes[0], axes[1]) != test(axes[1], axes[0]) })
	switch {
	case i < 0 && !known(spot):
		s.fail(errors.New("no spot in the file: pass --spot"))
		return
	case i < 0:
		s.fail(errors.New("the strikes of the matrix may run down or across: pass --columns strike=rows or strike=columns (or moneyness=...)"))
		return
	}
	strikes, times := axes[0], axes[1]
	if !tests[i](strikes, times) {
		strikes, times = times, strikes
	}
	if c, _ := recognise(corner); c.ofForward && !strikes.pillars && (strikes.rank != namedRank || strikes.meaning == colMoneyness) {
		strikes.meaning, strikes.ofForward = colMoneyness, true // whichever axis the corner stands over
	}
	if !times.namesTime() {
		times.meaning, times.unit, times.rank = colMaturity, "", 0
	}
	if strikes.rank != namedRank && (strikes.pillars || strikes.atm && !known(strikes.low) ||
		s.matrix.says("delta", "deltas") && strikes.meaning != colStrike && strikes.meaning != colMoneyness && !(strikes.high >= 100)) {
		strikes.meaning, strikes.unit = colDelta, ""
	}
	if strikes.atm && strikes.meaning != colDelta {
		s.numberTheMoney(&strikes)
	}
	if !strikes.namesStrike() {
		strikes.meaning, strikes.unit, strikes.rank = colStrike, "", 0
		switch centred := strikes.low+strikes.high == 200; {
		case strikes.isPercent, strikes.likeMoneyness() && (spot < strikes.low/2 || spot > 2*strikes.high):
			strikes.meaning = colMoneyness
		case strikes.likeMoneyness() && known(spot) && spot != 100 && (centred || !strikes.spans(spot)):
			s.fail(fmt.Errorf("the matrix's %s run from %v to %v, which may be strikes or moneyness: pass --columns strike=%[1]s or moneyness=%[1]s", strikes.name, strikes.low, strikes.high))
		}
	}
	s.cols[strikes.meaning], s.cols[times.meaning] = strikes.column, times.column
}
