package chain

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/table"
	"github.com/pathwise/pathwise/market"
)

// reader holds what the sheets of one file share.
type reader struct {
	opts     Options // with Exercise filled in once the file shows it
	names    namer
	fileName string

	layout             string
	underlyings        []string // all that were seen
	warnings           notes
	dropped            map[string]int // rows that became no record
	matrixCells        int
	examined, inferred bool   // whether the prices were searched for early exercise, and whether they showed it
	unread             string // why all calls or all puts were left out, if they were
}

// notes are warnings, each said once.
type notes []string

func (n *notes) add(format string, args ...any) {
	const most = 100
	note := fmt.Sprintf(format, args...)
	if len(*n) >= most {
		note = "there are more warnings than are shown"
	}
	if !slices.Contains(*n, note) {
		*n = append(*n, note)
	}
}

func (r *reader) warn(format string, args ...any) { r.warnings.add(format, args...) }

func newReader(fileName string, opts Options) (*reader, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	if opts.Margined {
		opts.Futures, opts.Rate = true, new(0.0)
	}
	names, err := newNamer(opts.Columns)
	return &reader{opts: opts, names: names, fileName: fileName, dropped: map[string]int{}}, err
}

func (r *reader) read(in io.Reader) ([]Day, error) {
	file, err := table.Load(in)
	if err != nil {
		return nil, err
	}
	r.warnings = file.Warnings
	days, err := r.days(file)
	if !file.Records {
		return days, err
	}
	if err != nil {
		return nil, errors.New(inRecords(err.Error()))
	}
	for _, day := range days {
		for i, warning := range day.Warnings {
			day.Warnings[i] = inRecords(warning)
		}
	}
	return days, nil
}

var (
	headerLine = lazy.Regexp(`\bline 0: | on line 0\b`)
	recordLine = lazy.Regexp(`\bline (\d+)`)
)

// inRecords rewords a message for a format that has records and no lines.
func inRecords(message string) string {
	return recordLine().ReplaceAllString(headerLine().ReplaceAllString(message, ""), "record $1")
}

func (r *reader) days(file table.File) ([]Day, error) {
	blocks, err := r.findBlocks(file)
	if err != nil {
		return nil, err
	}
	records, err := r.readBlocks(blocks, len(file.Sheets) > 1)
	if err != nil {
		return nil, err
	}
	records = r.midsOf(records)
	slices.SortFunc(records, compareRecords)
	byDate := runs(records, func(r record) string { return r.date })
	var days []Day
	var faults []error
	for _, same := range byDate {
		date := same[0].date
		day, err := r.newDay(same)
		if r.unread != "" && (errors.Is(err, errNoRate) || errors.Is(err, errNoSpotOrRate)) {
			err = fmt.Errorf("%s, so put-call parity gives no rate: complete the file, or supply the rate to read the other side alone", r.unread)
		}
		switch {
		case err == nil:
			days = append(days, day)
		case len(byDate) == 1:
			return nil, err
		default:
			faults = append(faults, fmt.Errorf("%s: %w", date, err))
		}
	}
	if days == nil {
		return nil, faults[0]
	}
	r.warnOfExercise(records)
	for i, day := range days {
		days[i].Layout, days[i].Warnings = r.layout, slices.Concat(r.warnings, day.Warnings)
	}
	for reason, count := range r.dropped {
		days[0].Dropped[reason] += count
	}
	for _, fault := range faults {
		days[0].Warnings = append(days[0].Warnings, "left out "+fault.Error())
	}
	return days, nil
}

// surveys returns one for each sheet.
func (r *reader) surveys(file table.File) (surveys []*survey, err error) {
	if file.JSON != nil {
		grid, err := flatten(file.JSON, r.names)
		return []*survey{{reader: r, grid: grid}}, err
	}
	for _, sheet := range file.Sheets {
		grid, err := sheet.Grid(func(cell string) bool { return table.IsNumber(cell) || r.names.known(cell) || isTenor(cell) })
		if err != nil {
			return nil, err
		}
		surveys = append(surveys, &survey{reader: r, grid: grid, sheetName: sheet.Name})
	}
	return surveys, nil
}

// findBlocks returns at least one block. A sheet without any may give the others their spot, date or rate.
func (r *reader) findBlocks(file table.File) (all []*block, err error) {
	surveys, err := r.surveys(file)
	if err != nil {
		return nil, err
	}
	var shared []statement
	for _, v := range surveys {
		blocks, err := v.findBlocks()
		if err != nil {
			return nil, inSheet(v.sheetName, len(surveys) > 1, err)
		}
		if all = append(all, blocks...); blocks != nil {
			continue
		}
		data := v.marketData()
		if shared = append(shared, data...); data == nil {
			r.warn("sheet %.40q is left out: no quotes were recognised in it", v.sheetName)
		}
	}
	for _, b := range all {
		b.statements = slices.Concat(shared, b.statements)
	}
	switch {
	case all != nil:
		return all, nil
	case r.names.ofMatrix():
		return nil, errors.New("--columns names the rows, columns or cells of a matrix, but none was found")
	}
	r.warnings = file.Warnings
	for _, v := range surveys {
		if b, ok := v.likeliestBlock(); ok {
			all = append(all, b)
		}
	}
	if all == nil {
		return nil, errors.New("no header row with a strike column, and no matrix of volatilities (name other columns with --columns strike=NAME,...)")
	}
	return all, nil
}

func inSheet(name string, several bool, err error) error {
	if several {
		return fmt.Errorf("sheet %.40q: %w", name, err)
	}
	return err
}

// readBlocks returns at least one record. It passes over blocks that hold no quotes.
func (r *reader) readBlocks(blocks []*block, severalSheets bool) ([]record, error) {
	var all []record
	var firstFault error
	used, sheets := 0, map[string]bool{}
	for _, b := range blocks {
		read := r.readList
		if b.matrix != nil {
			read = r.readMatrix
		}
		records, err := read(b)
		if err != nil {
			err = inSheet(b.sheetName, severalSheets, err)
		}
		if _, ok := errors.AsType[noQuotesError](err); ok {
			firstFault = cmp.Or(firstFault, err)
			if r.warn("a table is left out: %v", err); len(b.Rows) > 0 {
				r.dropped[dropMissing] += len(b.Rows)
			}
			continue
		}
		if err != nil {
			return nil, err
		}
		if used, sheets[b.sheetName] = used+1, true; all == nil {
			all = records
		} else {
			all = append(all, records...)
		}
	}
	switch {
	case used == 0:
		return nil, firstFault
	case len(all) == 0 && r.opts.Underlying != "":
		return nil, fmt.Errorf("--underlying is %.40q, must be one of the file's: %s", r.opts.Underlying, listed(r.underlyings))
	case len(all) == 0:
		return nil, errors.New("no quote has both the --date and the --expiry: leave one out")
	case used > len(sheets):
		r.layout += fmt.Sprintf(", in %d tables", used)
	}
	if len(sheets) > 1 {
		r.layout += fmt.Sprintf(", on %d sheets", len(sheets))
	}
	return all, nil
}

// midsOf replaces the records from tables of bids and of asks by their averages, unless another table has the mids.
func (r *reader) midsOf(records []record) []record {
	type option struct {
		date          string
		typ           market.OptionType
		maturity      float64
		strike, delta uint64 // bits, since one of them is unknown
	}
	sided := countFunc(records, func(r record) bool { return r.quoting != "" })
	switch {
	case sided == 0:
		return records
	case sided < len(records):
		r.dropped[dropDuplicate] += sided
		r.warn("the tables of bids and of asks are left out, since another has the mids")
		return slices.DeleteFunc(records, func(r record) bool { return r.quoting != "" })
	case !slices.ContainsFunc(records, func(o record) bool { return o.quoting != records[0].quoting }):
		r.warn("the file has %ss only, which are read as mids", records[0].quoting)
		return records
	}
	var mids []record
	halves := map[option]record{}
	index := map[option]int{}
	for _, half := range records {
		key := option{half.date, half.typ, half.maturity, math.Float64bits(half.strike), math.Float64bits(half.delta)}
		if other, ok := halves[key]; ok && other.quoting != half.quoting {
			mids[index[key]].vol, mids[index[key]].price = (half.vol+other.vol)/2, (half.price+other.price)/2
			continue
		}
		halves[key], index[key] = half, len(mids)
		half.vol, half.price = unknown, unknown // until the other half is found
		mids = append(mids, half)
	}
	return mids
}
