package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

func damagedParquet(cause any) error {
	return fmt.Errorf("is a damaged Parquet file (%.100q): export it again", fmt.Sprint(cause))
}

// readParquet returns one sheet: the columns' names on line 0, and record n on line n.
// The fields of a struct are columns of their own, and lists are left out.
func readParquet(data []byte) (file File, err error) {
	defer func() { // the library trusts some of the indices in a file
		if cause := recover(); cause != nil {
			file, err = File{}, damagedParquet(cause)
		}
	}()
	if err := checkFooter(data); err != nil {
		return File{}, err
	}
	f, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return File{}, damagedParquet(err)
	}
	columns := flatColumns(f.Root())
	if err := checkPages(data, f, columns); err != nil {
		return File{}, err
	}
	if len(columns) == 0 {
		return File{}, errors.New("is a Parquet file whose columns are all lists, must have one row for each quote or trade")
	}
	rows := make([]Row, f.NumRows()+1)
	cells := make([]string, len(rows)*len(columns))
	for i := range rows {
		rows[i] = Row{Line: i, Cells: cells[i*len(columns) : (i+1)*len(columns) : (i+1)*len(columns)]}
	}
	room := maxBytes
	for i, column := range columns {
		rows[0].Cells[i] = Tidy(strings.Join(column.Path(), "."))
		n, spell := 0, speller(column.Type())
		for _, group := range f.RowGroups() {
			err := eachValue(group.ColumnChunks()[column.Index()], func(v parquet.Value) error {
				if n++; v.IsNull() {
					return nil
				}
				cell := spell(v)
				if room -= len(cell); room < 0 {
					return errTooLarge
				}
				rows[n].Cells[i] = Tidy(cell)
				return nil
			})
			if err != nil {
				return File{}, err
			}
		}
	}
	return File{Sheets: []Sheet{{rows: rows}}, Records: true}, nil
}

func flatColumns(c *parquet.Column) (leaves []*parquet.Column) {
	for _, child := range c.Columns() {
		switch {
		case child.Repeated():
		case child.Leaf():
			leaves = append(leaves, child)
		default:
			leaves = append(leaves, flatColumns(child)...)
		}
	}
	return leaves
}

func eachValue(chunk parquet.ColumnChunk, use func(parquet.Value) error) error {
	if chunk.NumValues() == 0 {
		return nil
	}
	pages := chunk.Pages()
	defer func() { _ = pages.Close() }() // nothing was written
	buffer := make([]parquet.Value, min(chunk.NumValues(), 1024))
	for {
		page, err := pages.ReadPage()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return damagedParquet(err)
		}
		for values, n := page.Values(), 1; n > 0 && err == nil; {
			n, err = values.ReadValues(buffer)
			for _, v := range buffer[:n] {
				if err := use(v); err != nil {
					return err
				}
			}
		}
		parquet.Release(page)
		if err != nil && !errors.Is(err, io.EOF) {
			return damagedParquet(err)
		}
	}
}

// speller returns the function that writes a column's values as a CSV file would have them.
func speller(t parquet.Type) func(parquet.Value) string {
	var logical format.LogicalTypeValue
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	switch l := logical.(type) {
	case *format.DateType:
		return func(v parquet.Value) string { return spellTime(time.Unix(int64(v.Int32())*secondsPerDay, 0), false) }
	case *format.TimestampType:
		perSecond := int64(time.Second / l.Unit.Value.Duration())
		return func(v parquet.Value) string { return spellTime(time.Unix(v.Int64()/perSecond, 0), l.IsAdjustedToUTC) }
	case *format.DecimalType:
		return func(v parquet.Value) string { return spellDecimal(v, l.Scale) }
	}
	return spellPlain
}

func spellPlain(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Float:
		return strconv.FormatFloat(float64(v.Float()), 'f', -1, 32)
	case parquet.Double:
		return strconv.FormatFloat(v.Double(), 'f', -1, 64)
	case parquet.Int96: // Spark's timestamp: the nanoseconds of the day, then the Julian day
		const julian1970 = 2_440_588
		stamp := v.Int96()
		return spellTime(time.Unix((int64(stamp[2])-julian1970)*secondsPerDay, stamp.Int64()), false)
	}
	return v.String()
}

// spellDecimal reads an integer, or the big-endian two's complement of one, in units of 10^-scale.
func spellDecimal(v parquet.Value, scale int32) string {
	const longest = 32 // bytes, in the widest decimal that Arrow has
	n := new(big.Int)
	switch v.Kind() {
	case parquet.Int32:
		n.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		n.SetInt64(v.Int64())
	default:
		b := v.ByteArray()
		if len(b) > longest {
			return v.String()
		}
		if n.SetBytes(b); len(b) > 0 && b[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(b))))
		}
	}
	x, _ := strconv.ParseFloat(fmt.Sprintf("%ve%d", n, -scale), 64) // infinite if out of range, which is no number to the caller
	return strconv.FormatFloat(x, 'f', -1, 64)
}
