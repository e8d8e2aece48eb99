package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pathwise/pathwise/internal/batches"
	"github.com/pathwise/pathwise/internal/progress"
	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/market/calendar"
	"github.com/pathwise/pathwise/pricer"
)

const (
	// bookWindow is how many rows are read at a time, among which trades can share their paths.
	bookWindow = 4096
	// mostTogether is how many rows one call prices. They are printed when all are done.
	mostTogether = 64
)

// priceRows passes the rows to emit, as soon as they and those before them are
// priced. One window is read while the one before it is priced.
func (p *pricing) priceRows(ctx context.Context, b *book, meter *bookProgress, emit func([]*BookRow) error) error {
	work, ctx := errgroup.WithContext(ctx)
	unpriced, unprinted := make(chan []*BookRow, bookWindow), make(chan []*BookRow)
	work.Go(func() error {
		defer close(unpriced)
		defer close(unprinted)
		for window := range slices.Chunk(b.Rows, bookWindow) {
			rows, sets := p.readRows(b, window, meter)
			for _, set := range sets {
				unpriced <- set
			}
			select {
			case unprinted <- rows:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
	mc := p.mc
	mc.Device = batches.Gather(ctx, mc.Device, len(b.Rows), mc.Paths, max(mc.Tolerance, mc.RelativeTolerance))
	work.Go(func() error {
		batches.Work(mc.Device, unpriced, func(set []*BookRow) {
			if ctx.Err() == nil {
				p.priceTogether(ctx, mc, set, meter)
			}
		})
		return nil
	})
	work.Go(func() error {
		for rows := range unprinted {
			if err := emitInOrder(ctx, rows, emit); err != nil {
				return err
			}
		}
		return nil
	})
	return work.Wait()
}

// setKey is equal for simulated rows that may share their paths.
type setKey struct {
	model, params, market, basket string
	maturity                      float64
	today                         calendar.Date
}

// basketKey has what a row can change of a basket. A date that is given moves the assets' fits.
func basketKey(s spec, b *pricer.Basket) string {
	if b == nil {
		return ""
	}
	return fmt.Sprint(b.On, b.Weights, b.Initial, *cmp.Or(b.Rate, &market.Curve{}), s.date)
}

// readRows also sorts the rows that are valid into sets that are priced together.
func (p *pricing) readRows(b *book, window []table.Row, meter *bookProgress) (rows []*BookRow, sets [][]*BookRow) {
	open, fitWarnings := map[setKey]int{}, p.fitWarnings()
	for _, cells := range window {
		row := &BookRow{Line: cells.Line, fitWarnings: fitWarnings, done: make(chan struct{})}
		rows = append(rows, row)
		if b.id >= 0 {
			row.ID = cells.Cell(b.id)
		}
		row.UnderlyingName = b.text(cells, "underlying")
		s, err := b.spec(cells)
		if err == nil && p.spec.assets != nil {
			err = b.checkForBasket(cells)
		}
		if err == nil {
			s = s.or(p.spec)
			row.Trade, err = s.trade(p.fit)
		}
		if err == nil {
			var doubts []string
			row.Quantity, doubts, err = b.quantity(cells)
			row.doubts = slices.Concat(row.doubts, doubts)
		}
		if name, ok := errors.AsType[MissingError](err); ok {
			err = fmt.Errorf("no %[1]s: give it in a column or with --%[1]s", string(name))
		}
		row.Name, row.Err = s.productName(), err
		if err != nil {
			meter.add(rowUnits)
			close(row.done)
			continue
		}
		if row.Method != pricer.Simulation || p.mc.Greeks || hasTolerance(p.mc) || p.shifts != nil || p.wantsVegas {
			sets = append(sets, []*BookRow{row})
			continue
		}
		key := setKey{s.model, b.text(cells, "params"), fmt.Sprint(row.Market), basketKey(s, row.Basket), row.Maturity, row.Today}
		i, ok := open[key]
		if !ok || len(sets[i]) == mostTogether {
			i, sets = len(sets), append(sets, nil)
		}
		open[key], sets[i] = i, append(sets[i], row)
	}
	return rows, sets
}

func (p *pricing) priceTogether(ctx context.Context, mc pricer.MonteCarlo, set []*BookRow, meter *bookProgress) {
	if set[0].Method == pricer.Simulation {
		mc.Progress = meter.follow(len(set))
		defer mc.Progress(1, 1)
	} else {
		defer meter.add(rowUnits)
	}
	var results []pricer.Result
	if len(set) > 1 {
		var products []pricer.Product
		for _, row := range set {
			products = append(products, row.Product)
		}
		// After an error each row is priced alone, which shows whose it is.
		_ = Guard(func() (err error) {
			results, err = set[0].priceAll(progress.InUnits(ctx, rowUnits), mc, products)
			return err
		})
		mc.Progress = nil // that of one row is not that of the set
	}
	for i, row := range set {
		if results != nil {
			row.Result = results[i]
		} else {
			row.Err = Guard(func() error { return p.priceAlone(ctx, mc, row) })
		}
		row.Result.Warnings = slices.Concat(row.doubts, row.Result.Warnings)
		close(row.done)
	}
}

func (p *pricing) priceAlone(ctx context.Context, mc pricer.MonteCarlo, row *BookRow) (err error) {
	once := mc
	if p.shifts != nil {
		once.Progress = nil // the ladder is most of the work
	}
	if row.Result, row.Vegas, err = p.priceWithVegas(ctx, row.Trade, once); err != nil || p.shifts == nil {
		return err
	}
	if row.repriced, err = row.reprice(ctx, mc, p.shifts, &row.Result); err == nil {
		row.Ladder = row.repriced.ladder(p.shifts)
	}
	return err
}

// emitInOrder waits for a row, and passes it with those after it that are done too.
func emitInOrder(ctx context.Context, rows []*BookRow, emit func([]*BookRow) error) error {
	for len(rows) > 0 {
		select {
		case <-rows[0].done:
		case <-ctx.Done():
		}
		ready := 0
		for ready < len(rows) && rows[ready].isDone() {
			ready++
		}
		// This comes last, as a row that was interrupted is done too.
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := emit(rows[:ready]); err != nil {
			return err
		}
		rows = rows[ready:]
	}
	return nil
}

func (row *BookRow) isDone() bool {
	select {
	case <-row.done:
		return true
	default:
		return false
	}
}
