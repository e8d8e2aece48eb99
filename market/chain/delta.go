package chain

// Volatilities by delta, as currency desks and some vendors quote them. The conventions are
// forward deltas without the premium, at the money at the forward, and smile strangles.

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// pillar is a point of a smile by delta, or a spread between such points.
type pillar struct {
	kind  pillarKind
	delta float64 // between 0 and 1
}

type pillarKind int

const (
	unsided pillarKind = iota // "25D", which elsewhere is 25 days
	callPillar
	putPillar
	atTheMoney
	riskReversal
	strangle
)

var (
	pillarKinds = map[string]pillarKind{
		"": unsided, "c": callPillar, "call": callPillar, "p": putPillar, "put": putPillar,
		"rr": riskReversal, "riskreversal": riskReversal, "riskrev": riskReversal,
		"bf": strangle, "fly": strangle, "bfly": strangle, "butterfly": strangle, "str": strangle, "strangle": strangle,
	}
	atmNames    = strings.Fields("atm atmf atmfwd atmforward atthemoney atmdn atmdns dn dns")
	pillarNoise = lazy.Regexp(`implied|volatility|vols?|sigma|^iv|iv$|mid|percent|pct`)
	deltaMark   = lazy.Regexp(`delta|δ|^d|d$`)
	pillarParts = lazy.Regexp(`^(\D*)(\d*\.?\d+)(\D*)$`)
)

// parsePillar reads labels such as "ATM", "25D Put", "10C", "rr_25" and "25d BF".
func parsePillar(cell string) (pillar, bool) {
	if len(cell) > 40 {
		return pillar{}, false
	}
	letters := func(text string) string { return pillarNoise().ReplaceAllString(table.Key(text), "") }
	parts := pillarParts().FindStringSubmatch(cell)
	if parts == nil {
		return pillar{kind: atTheMoney}, slices.Contains(atmNames, letters(cell))
	}
	word := letters(parts[1] + parts[3])
	kind, ok := pillarKinds[deltaMark().ReplaceAllString(word, "")]
	delta, _ := strconv.ParseFloat(parts[2], 64) // the pattern has passed it
	if delta >= 1 {
		delta /= 100
	}
	if kind == unsided && strings.HasSuffix(parts[1], "-") {
		kind = putPillar
	}
	return pillar{kind, delta}, ok && word != "" && delta > 0 && delta < 1
}

// isPillar reports whether a label can only be that of a smile by delta.
func isPillar(cell string) bool {
	p, ok := parsePillar(cell)
	return ok && (p.kind != unsided || !isTenor(cell))
}

// combineSpreads turns the risk reversal and the strangle at each delta into the volatilities of
// the call and the put, ATM + strangle ± risk reversal / 2. It works on a melted matrix.
func (s *sheet) combineSpreads(axis int) {
	type point struct {
		smile string
		pillar
	}
	parse := memo(func(cell string) pillar { p, _ := parsePillar(cell); return p })
	pointOf := func(row table.Row) point {
		if axis == matrixColumns {
			return point{strconv.Itoa(row.Line), parse(row.Cell(axis))}
		}
		return point{row.Cell(matrixColumns), parse(row.Cell(axis))}
	}
	values := map[point]float64{}
	cells := column{meaning: colVol, index: matrixCells, name: matrixParts[matrixCells]}
	percents, spreads := false, false
	for i, row := range s.Rows {
		p, cell := pointOf(row), row.Cell(matrixCells)
		percents = percents || strings.HasSuffix(cell, "%") || strings.Contains(row.Cell(axis), "%") && p.kind == atTheMoney
		spreads = spreads || p.kind >= riskReversal
		x, err := s.Number(strings.TrimSuffix(cell, "%"))
		if table.Missing(cell) {
			x = unknown
		} else if err != nil {
			s.failCell(cells, i, "must be a number")
		}
		values[p] = x
	}
	if !spreads {
		return
	}
	s.warn("a risk reversal is read as the call's volatility less the put's, and a butterfly as a smile strangle: volatility = at the money + strangle ± risk reversal / 2")
	for i, row := range s.Rows {
		p := pointOf(row)
		vol := values[p]
		if p.kind >= riskReversal {
			atm, ok1 := values[point{p.smile, pillar{kind: atTheMoney}}]
			rr, ok2 := values[point{p.smile, pillar{riskReversal, p.delta}}]
			bf, ok3 := values[point{p.smile, pillar{strangle, p.delta}}]
			if !ok1 || !ok2 || !ok3 {
				s.failRow(i, "%.40q needs the volatility at the money, and both the risk reversal and the strangle at its delta", row.Cell(axis))
				return
			}
			// The risk reversal's cell becomes the call, and the strangle's the put.
			typ := map[pillarKind]market.OptionType{riskReversal: market.Call, strangle: market.Put}[p.kind]
			vol, row.Cells[axis] = atm+bf+typ.Sign()*rr/2, strconv.FormatFloat(p.delta, 'f', -1, 64)+typ.String()
		}
		if row.Cells[matrixCells] = strconv.FormatFloat(vol, 'f', 12, 64); percents && known(vol) {
			row.Cells[matrixCells] += "%"
		}
	}
}

// atForward stands for the delta of the point at the money.
const atForward = -1

// deltas returns each row's delta as that of a call, N(d1).
func (s *sheet) deltas() []float64 {
	deltas := slices.Repeat([]float64{unknown}, len(s.Rows))
	c, ok := s.cols[colDelta]
	if !ok {
		return deltas
	}
	s.warn("deltas are read as forward deltas without the premium, as those of calls unless they are negative or marked as puts, and at the money as a strike at the forward")
	scale := 1.0
	for _, row := range s.Rows {
		if x, err := s.Number(row.Cell(c.index)); err == nil && math.Abs(x) > 1 {
			scale = 100
		}
	}
	for i, row := range s.Rows {
		cell := row.Cell(c.index)
		p, ok := parsePillar(cell)
		if x, err := s.Number(cell); err == nil {
			p = pillar{delta: math.Abs(x) / scale}
			if ok = p.delta > 0 && p.delta < 1; x < 0 {
				p.kind = putPillar
			}
		}
		switch typ, typed := s.optionType("", i); {
		case table.Missing(cell):
		case !ok || p.kind >= riskReversal:
			s.failCell(c, i, "must be a delta such as 25, -0.25, 25P or ATM")
		case p.kind == atTheMoney:
			deltas[i] = atForward
		case p.kind == putPillar, p.kind == unsided && typed && typ == market.Put:
			deltas[i] = 1 - p.delta
		default:
			deltas[i] = p.delta
		}
	}
	return deltas
}

// placeStrikes gives the records by strike / forward or by delta their strikes, and orders all by strike again.
// A delta has K = F·exp(σ²T/2 − σ√T·d1).
func placeStrikes(records []record, m market.Market) {
	placed := false
	for i, r := range records {
		if r.byForward {
			records[i].strike, placed = r.strike*m.Forward(r.maturity), true
		}
		if !known(r.delta) {
			continue
		}
		strike := m.Forward(r.maturity)
		if spread := r.vol * math.Sqrt(r.maturity); r.delta != atForward && known(spread) {
			strike *= math.Exp(spread*spread/2 - spread*distuv.UnitNormal.Quantile(r.delta))
		}
		records[i].strike, placed = strike, true
	}
	if placed {
		slices.SortFunc(records, compareRecords)
	}
}
