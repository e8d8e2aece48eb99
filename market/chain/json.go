package chain

// JSON holds options in lists and maps of any shape. It is flattened into one
// row for each option, which inherits what the keys and objects around it say.

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/pathwise/pathwise/internal/lazy"
	"github.com/pathwise/pathwise/internal/table"
)

// maxMembers bounds what one object hands down to each option in it.
const maxMembers = 100

// member is a value under a name that is known.
type member struct {
	name, value string
	meaning     meaning
}

// node is an object or a list, with the plain objects inside it merged into its members.
type node struct {
	keys     []member // what the keys that lead to it say
	members  []member
	children []*node
}

func (n *node) has(test func(meaning) bool) bool {
	matches := func(m member) bool { return test(m.meaning) }
	return slices.ContainsFunc(n.members, matches) || slices.ContainsFunc(n.keys, matches)
}

func (m meaning) tellsOptionsApart() bool {
	return m == colStrike || m == colSymbol || m == colMoneyness
}

// flattener makes the rows.
type flattener struct {
	names   namer
	header  []string
	columns map[string]int
	rows    []table.Row
	nodes   int
	cells   int
	unknown []string // some of the names that were passed over
	err     error
}

// flatten returns a header on line 0, and option n on line n.
func flatten(documents []string, names namer) (table.Grid, error) {
	f := flattener{names: names, columns: map[string]int{}}
	var lists [][]gjson.Result
	for _, text := range documents {
		document := gjson.Parse(text)
		if rows := listsIn(document); len(documents) == 1 && len(rows) > 1 {
			lists = rows
			break
		}
		f.emit(f.read(document, ""), nil)
	}
	if lists != nil {
		return gridOf(lists), nil
	}
	if f.err == nil && f.rows == nil {
		f.err = errors.New("no object in the JSON has both a strike or an option's symbol, and a price or a volatility")
		if f.unknown != nil {
			f.err = fmt.Errorf("%w: name their keys, perhaps among %s, with --columns strike=NAME,price=NAME", f.err, listed(f.unknown))
		}
	}
	if f.err = cmp.Or(f.err, table.CheckSize(len(f.rows), len(f.rows)*len(f.header))); f.err != nil {
		return table.Grid{}, f.err
	}
	for i, row := range f.rows {
		f.rows[i].Cells = append(f.rows[i].Cells, make([]string, len(f.header)-len(row.Cells))...)
	}
	return table.Grid{Rows: slices.Insert(f.rows, 0, table.Row{Cells: f.header})}, nil
}

func isContainer(v gjson.Result) bool { return v.Type == gjson.JSON }

func cellText(v gjson.Result) string {
	if v.Type == gjson.Number {
		return v.Raw
	}
	return table.Tidy(v.String())
}

func (f *flattener) newNode() *node {
	if f.nodes++; f.nodes > table.MaxObjects {
		f.err = table.ErrTooManyObjects
	}
	return &node{}
}

// read returns the node of a value. name is the key above it, which may say what its bare numbers are.
func (f *flattener) read(v gjson.Result, name string) *node {
	n := f.newNode()
	var keys []string
	var values []gjson.Result
	isList := v.IsArray()
	v.ForEach(func(key, value gjson.Result) bool {
		switch {
		case !isList:
			keys, values = append(keys, table.Tidy(key.Str)), append(values, value)
		case isContainer(value):
			if child := f.read(value, name); child.members != nil || child.children != nil {
				n.children = append(n.children, child)
			}
		}
		return f.err == nil
	})
	n.children = slices.Concat(n.children, f.splitTable(keys, values), f.matrix(keys, values), f.columnTable(keys, values))
	for i, key := range keys {
		value := values[i]
		if raw := plainValue(value); raw.Exists() {
			value = raw
		}
		said, isData := keyMember(key)
		switch {
		case f.err != nil || !value.Exists():
		case isData && said.meaning != colType && !isContainer(value): // as in {"5000": 0.2}
			child := f.newNode()
			f.add(child, name, cellText(value))
			if child.keys = []member{said}; child.members != nil {
				n.children = append(n.children, child)
			}
		case !isContainer(value):
			f.add(n, f.qualified(name, key), cellText(value))
		case isData:
			child := f.read(value, name)
			child.keys, n.children = append(child.keys, said), append(n.children, child)
		default:
			f.adopt(n, f.read(value, key), key)
		}
	}
	return n
}

// plainValue returns the value in Yahoo's {"raw": 5000, "fmt": "5,000.00"}.
func plainValue(v gjson.Result) gjson.Result {
	if v.IsObject() && len(v.Raw) < 200 && v.Get("fmt").Exists() {
		return v.Get("raw")
	}
	return gjson.Result{}
}

// qualified returns a key joined to its object's name if that is known: "underlying_asset" and "price" give the spot.
func (f *flattener) qualified(object, key string) string {
	if !strings.HasPrefix(strings.ToLower(object), string(colUnderlying)) {
		if joined := object + " " + key; object != "" && f.names.known(joined) {
			return joined
		}
		return key
	}
	if joined := string(colUnderlying) + " " + key; f.names.known(joined) || f.names.meaningOf(key).isQuote() {
		return joined
	}
	return key
}

func (f *flattener) add(n *node, name, value string) {
	m := f.names.meaningOf(name)
	if (m == "" || m == colUnderlying || m == colSymbol) && isContract(value) {
		name, m = string(colSymbol), colSymbol
	} else if m == colSymbol {
		m = "" // in a form that is not read
	}
	const shown = 12
	switch {
	case m == "" && len(f.unknown) < shown && name != "" && !slices.Contains(f.unknown, name):
		f.unknown = append(f.unknown, name)
	case m != "":
		n.take(member{name, value, m})
	}
}

// take keeps the first value of each name.
func (n *node) take(m member) {
	switch i := slices.IndexFunc(n.members, func(own member) bool { return own.name == m.name }); {
	case i >= 0 && table.Missing(n.members[i].value):
		n.members[i] = m
	case i < 0 && len(n.members) < maxMembers:
		n.members = append(n.members, m)
	}
}

// adopt makes a child of an object that is an option or holds some. Any other object gives details of its parent.
func (f *flattener) adopt(n, child *node, key string) {
	if child.children != nil || child.has(meaning.tellsOptionsApart) && child.has(meaning.isQuote) {
		if c, _ := f.names.lookup(key); c.meaning == "" && ticker().MatchString(key) {
			child.keys = append(child.keys, member{string(colUnderlying), key, colUnderlying})
		}
		n.children = append(n.children, child)
		return
	}
	isShare := child.has(meaning.isQuote)
	for _, m := range child.members {
		// A share's figures, such as its dividend, are not in the units of a column.
		if len(m.name) > 1 && (m.meaning != colDividend || !isShare) {
			n.take(m)
		}
	}
}

var (
	ticker    = lazy.Regexp(`^[$^]?[A-Z]{1,5}$`)
	camelCase = lazy.Regexp(`([a-z])([A-Z])`)
	keyedDays = lazy.Regexp(`^(\d{4}-\d\d-\d\d):-?\d+$`) // Schwab's expiry and its days
)

// keyMember reads a key that is itself a value: a type, an expiry, a strike or an option's symbol.
func keyMember(key string) (member, bool) {
	as := func(m meaning, value string) (member, bool) { return member{string(m), value, m}, true }
	if !strings.ContainsAny(key, "0123456789") {
		if lower := strings.ToLower(key); len(key) > 2 && !strings.Contains(lower, "call") && !strings.Contains(lower, "put") {
			return member{}, false
		}
		if typ, ok := typeNamed(camelCase().ReplaceAllString(key, "$1 $2")); ok {
			return as(colType, typ.String())
		}
		return member{}, false
	}
	const longestStrike = len("1000000.00") - 1
	switch key = keyedDays().ReplaceAllString(key, "$1"); {
	case isContract(key):
		return as(colSymbol, key)
	case isTime(key), len(key) > longestStrike && isDate(key) && !strings.Contains(key, "."):
		return as(colExpiry, key)
	case table.IsNumber(key):
		return as(colStrike, key)
	}
	return member{}, false
}

// emit writes a row for each option at or below the node. outer is what it inherits, the nearest first.
func (f *flattener) emit(n *node, outer []member) {
	if f.err != nil {
		return
	}
	before := len(f.rows)
	if n.children != nil {
		inherited := inherit(inherit(n.handedDown(), n.keys), outer)
		around := inherited
		for _, child := range n.children {
			if expiry, ok := child.caption(); ok {
				around = inherit([]member{expiry}, inherited)
			}
			f.emit(child, around)
		}
	}
	if _, isCaption := n.caption(); isCaption || len(f.rows) > before || !n.has(meaning.isQuote) {
		return
	}
	own := n.members
	if slices.ContainsFunc(outer, func(m member) bool { return m.meaning == colExpiry }) {
		own = slices.DeleteFunc(own, func(m member) bool { return m.meaning == colExpiry && !isValue(m.value) }) // "Jun 20" lacks its year
	}
	members := inherit(inherit(own, n.keys), outer)
	if !slices.ContainsFunc(members, func(m member) bool {
		return (m.meaning.tellsOptionsApart() || m.meaning == colDelta) && !f.names.known(m.value)
	}) {
		return
	}
	row := table.Row{Line: len(f.rows) + 1, Cells: make([]string, len(f.header), len(f.header)+1)}
	for _, m := range members {
		i, ok := f.columns[m.name]
		if !ok {
			i, f.header, row.Cells = len(f.header), append(f.header, m.name), append(row.Cells, "")
			f.columns[m.name] = i
		}
		row.Cells[i] = cmp.Or(row.Cells[i], m.value)
	}
	f.rows, f.cells = append(f.rows, row), f.cells+len(row.Cells)
	f.err = table.CheckSize(len(f.rows), f.cells)
}

// caption returns the expiry of an object in a list that has no other value, and so heads the options after it.
func (n *node) caption() (expiry member, ok bool) {
	if n.children != nil || n.keys != nil {
		return member{}, false
	}
	for _, m := range n.members {
		if table.Missing(m.value) {
			continue
		}
		if expiry, ok = m, m.meaning == colExpiry; !ok {
			return member{}, false
		}
	}
	return expiry, ok
}

// handedDown returns what the options inside an object inherit from it. Prices outside an option are the underlying's.
func (n *node) handedDown() (members []member) {
	// Beside a volatility, a rate and a yield are the inputs of a broker's calculator, and often mere defaults.
	ofCalculator := n.has(func(m meaning) bool { return m == colVol })
	ofStrike := n.has(meaning.tellsOptionsApart)
	for _, m := range n.members {
		switch {
		case table.Missing(m.value), m.meaning == colTraded, m.meaning == colDelta, ofCalculator && (m.meaning == colRate || m.meaning == colDividend || m.meaning == colMaturity):
		case !ofStrike && m.meaning == colPrice:
			members = append(members, member{"underlying close", m.value, colSpot})
		case !ofStrike && (m.meaning == colBid || m.meaning == colAsk):
			members = append(members, member{string(spotSide + m.meaning), m.value, spotSide + m.meaning})
		case m.meaning == colDate:
			members = append(members, member{string(colDate), m.value, colDate})
		case !m.meaning.isQuote():
			members = append(members, m)
		}
	}
	return members
}

// inherit adds the outer members whose meanings the inner ones lack.
func inherit(inner, outer []member) []member {
	all := slices.Clip(inner)
	find := func(m meaning) int {
		return slices.IndexFunc(inner, func(own member) bool { return own.meaning == m && !table.Missing(own.value) })
	}
	for _, m := range outer {
		// A date as a key, around options that expire well after it, is the day of their quotes.
		if i := find(colExpiry); m.name == string(colExpiry) && i >= 0 && isDate(m.value) && sureDate(inner[i].value).Sub(sureDate(m.value)) > oneDay {
			m = member{string(colDate), m.value, colDate}
		}
		if find(m.meaning) < 0 && (m.meaning != colStrike || find(colSymbol) < 0) {
			all = append(all, m)
		}
	}
	return all
}
