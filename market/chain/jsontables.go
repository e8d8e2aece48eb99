package chain

// These functions read the shapes of JSON that hold a whole table, and not an object for each option.

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/tidwall/gjson"

	"github.com/pathwise/pathwise/internal/table"
)

// listsIn returns the rows of a list of lists of plain values, or nil.
func listsIn(v gjson.Result) (rows [][]gjson.Result) {
	if !v.IsArray() {
		return nil
	}
	v.ForEach(func(_, row gjson.Result) bool {
		if !row.IsArray() || len(row.Raw) > table.MaxLineBytes {
			rows = nil
			return false
		}
		cells := row.Array()
		if rows = append(rows, cells); slices.ContainsFunc(cells, isContainer) {
			rows = nil
		}
		return rows != nil
	})
	return rows
}

// gridOf reads a document that is a list of rows as it would a sheet.
func gridOf(lists [][]gjson.Result) (g table.Grid) {
	for line, list := range lists {
		row := table.Row{Line: line}
		for _, v := range list {
			row.Cells = append(row.Cells, cellText(v))
		}
		if row.Width() > 0 {
			g.Rows = append(g.Rows, row)
		}
	}
	return g
}

// splitTable reads a list of names beside a list of rows, as pandas' orient "split" has them, and takes both out of values.
func (f *flattener) splitTable(keys []string, values []gjson.Result) (options []*node) {
	at := slices.IndexFunc(keys, func(key string) bool {
		return slices.Contains([]string{"columns", "column_names", "fields", "headers", "header"}, key)
	})
	if at < 0 || !values[at].IsArray() {
		return nil
	}
	names := values[at].Array()
	for i, value := range values {
		rows := listsIn(value)
		if i == at || rows == nil {
			continue
		}
		for _, row := range rows {
			n := f.newNode()
			for j, cell := range row[:min(len(row), len(names))] {
				f.add(n, cellText(names[j]), cellText(cell))
			}
			options = append(options, n)
		}
		values[at], values[i] = gjson.Result{}, gjson.Result{}
		break
	}
	return options
}

// matrix reads a list of lists beside a list of strikes and a list of maturities, and takes the three out of values.
func (f *flattener) matrix(keys []string, values []gjson.Result) (options []*node) {
	find := func(test func(meaning) bool) int {
		for i, key := range keys {
			if values[i].IsArray() && test(f.names.meaningOf(key)) {
				return i
			}
		}
		return -1
	}
	cells, down := find(meaning.isQuote), find(func(m meaning) bool { return m == colMaturity || m == colExpiry })
	across := find(func(m meaning) bool { return m == colStrike || m == colMoneyness || m == colDelta })
	if min(cells, down, across) < 0 {
		return nil
	}
	rows, rowLabels, columnLabels := listsIn(values[cells]), values[down].Array(), values[across].Array()
	if rows == nil {
		return nil
	}
	if len(rows) != len(rowLabels) {
		down, across, rowLabels, columnLabels = across, down, columnLabels, rowLabels
	}
	switch {
	case len(rows) != len(rowLabels) || slices.ContainsFunc(rows, func(row []gjson.Result) bool { return len(row) != len(columnLabels) }):
		f.err = fmt.Errorf("the JSON matrix %.40q must have one value for each of %.40q and each of %.40q", keys[cells], keys[down], keys[across])
	case len(rows) == len(columnLabels) && len(rows) > 1:
		f.err = fmt.Errorf("the JSON matrix %.40q is square, so its rows may be %.40q or %.40q: save it as CSV with its labels", keys[cells], keys[down], keys[across])
	}
	for i := 0; i < len(rows) && f.err == nil; i++ {
		for j, cell := range rows[i] {
			n := f.newNode()
			f.add(n, keys[down], cellText(rowLabels[i]))
			f.add(n, keys[across], cellText(columnLabels[j]))
			f.add(n, keys[cells], cellText(cell))
			options = append(options, n)
		}
	}
	values[cells], values[down], values[across] = gjson.Result{}, gjson.Result{}, gjson.Result{}
	return options
}

// columnTable reads an object that holds a list or a map for each column, and takes these out of values.
func (f *flattener) columnTable(keys []string, values []gjson.Result) (options []*node) {
	var columns []int
	var apart, quoted bool
	for i, key := range keys {
		if !isContainer(values[i]) || plainValue(values[i]).Exists() {
			continue
		}
		var firstKey, first gjson.Result
		values[i].ForEach(func(k, v gjson.Result) bool { firstKey, first = k, v; return false })
		if m := f.names.meaningOf(key); first.Exists() && !isContainer(first) && !f.names.known(firstKey.Str) && (m != "" || isContract(first.Str)) {
			columns = append(columns, i)
			apart, quoted = apart || m.tellsOptionsApart() || isContract(first.Str), quoted || m.isQuote()
		}
	}
	if !apart || !quoted {
		return nil
	}
	byIndex, length := map[string]*node{}, -1
	for _, i := range columns {
		count := 0
		values[i].ForEach(func(key, cell gjson.Result) bool {
			index := cmp.Or(key.Str, strconv.Itoa(count))
			if count++; byIndex[index] == nil {
				byIndex[index] = f.newNode()
				options = append(options, byIndex[index])
			}
			f.add(byIndex[index], keys[i], cellText(cell))
			return f.err == nil
		})
		if length < 0 {
			length = count
		}
		if values[i].IsArray() && count != length && f.err == nil {
			f.err = fmt.Errorf("the JSON list %.40q has %d values, must have as many as %.40q", keys[i], count, keys[columns[0]])
		}
	}
	for _, i := range columns {
		values[i] = gjson.Result{}
	}
	return options
}
