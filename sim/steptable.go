package sim

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/facts"
)

// A model with a surface steps by a table, which has a row of values at the nodes of an [axis] for each step of a grid.

// tabulated is a model whose process reads such a table.
type tabulated interface {
	Model
	surface() LocalSurface
	// tableError implements facts.TableError.
	tableError(maturity float64) (share float64, source string)
	// tabulate makes the table, on a device if it needs one.
	tabulate(context.Context, device.Device, Scheme, *Grid) ([]float64, error)
	// pullBack implements facts.Pullback.
	pullBack(ctx context.Context, d device.Device, scheme Scheme, grid *Grid, byTable [][]float64) ([][]float64, error)
}

// mostTableSteps keeps a table within what a kernel can gather from.
const mostTableSteps = 1 << 24 / (2 * axisNodes)

func init() {
	facts.Prepare = func(ctx context.Context, m facts.Model, d, scheme, grid any) error {
		model, ok := m.(tabulated)
		if !ok {
			return nil
		}
		_, err := tableOf(ctx, model, d.(device.Device), scheme.(Scheme), grid.(*Grid))
		return err
	}
	facts.Pullback = func(ctx context.Context, m facts.Model, d, scheme, grid any, byTable [][]float64) ([][]float64, error) {
		model, ok := m.(tabulated)
		if !ok {
			return nil, fmt.Errorf("%T has no surface", m)
		}
		return model.pullBack(ctx, d.(device.Device), scheme.(Scheme), grid.(*Grid), byTable)
	}
	facts.ReplaceTable = func(process any, replace func([]float64) []float64) {
		switch p := process.(type) {
		case *localVolProcess:
			p.table = replace(p.table)
		case *slvProcess:
			p.table = replace(p.table)
		}
	}
	facts.TableError = func(m facts.Model, maturity float64) (float64, string) {
		if model, ok := m.(tabulated); ok {
			return model.tableError(maturity)
		}
		return 0, ""
	}
}

// mustTable is for Process, which has no error to give. A table of NaN makes every price one.
func mustTable(m tabulated, scheme Scheme, grid *Grid) []float64 {
	if grid.Steps() == 0 {
		grid = &Grid{times: []float64{0, 1e-6}} // a step of no length shows today's variance
	}
	table, err := tableOf(context.Background(), m, device.Default(), scheme, grid)
	if err != nil {
		return slices.Repeat([]float64{math.NaN()}, axisNodes)
	}
	return table
}

// tables are those made last. A price asks for each several times, and its scenarios share one by its address.
var tables struct {
	sync.Mutex
	entries []*tableEntry // the oldest first
}

// mostCachedValues bounds the tables that are kept, to 256 MB.
const mostCachedValues = 1 << 25

type tableEntry struct {
	key   [sha256.Size]byte
	size  int
	turn  chan struct{} // holds a token while the table is read or made
	table []float64
}

func tableOf(ctx context.Context, m tabulated, d device.Device, scheme Scheme, grid *Grid) (_ []float64, err error) {
	if grid.Steps() > mostTableSteps {
		return nil, fmt.Errorf("%s: steps is %d, must be at most %d", m.Info().Name, grid.Steps(), mostTableSteps)
	}
	e := entryOf(tableKey(m, scheme, grid), 2*axisNodes*grid.Steps())
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if e.table == nil {
		e.table, err = m.tabulate(ctx, d, scheme, grid)
	}
	return e.table, err
}

func entryOf(key [sha256.Size]byte, size int) *tableEntry {
	tables.Lock()
	defer tables.Unlock()
	e, total := &tableEntry{key: key, size: size, turn: make(chan struct{}, 1)}, size
	if i := slices.IndexFunc(tables.entries, func(e *tableEntry) bool { return e.key == key }); i >= 0 {
		e = tables.entries[i]
		tables.entries = slices.Delete(tables.entries, i, i+1)
	}
	const mostEntries = 512
	kept := len(tables.entries)
	for kept > 0 && len(tables.entries)-kept < mostEntries && total+tables.entries[kept-1].size <= mostCachedValues {
		kept--
		total += tables.entries[kept].size
	}
	tables.entries = append(slices.Delete(tables.entries, 0, kept), e)
	return e
}

func tableKey(m tabulated, scheme Scheme, grid *Grid) [sha256.Size]byte {
	data := fmt.Appendln(nil, m.Info().Name, scheme)
	add := func(values ...float64) {
		data = binary.AppendUvarint(data, uint64(len(values)))
		for _, x := range values {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x))
		}
	}
	add(Values(m)...)
	add(grid.times...)
	for _, smile := range m.surface() {
		add(smile.Maturity, smile.Width)
		add(smile.X...)
		add(smile.LogVol...)
	}
	return sha256.Sum256(data)
}

// portable rounds to single precision. That is far below the accuracy of what the host works out for a step, and all but always hides the last bits, in which architectures differ.
func portable(x float64) float64 { return float64(float32(x)) }
