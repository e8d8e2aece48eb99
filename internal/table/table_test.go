package table

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func known(name string) bool {
	return slices.Contains([]string{"name", "strike", "price"}, Key(name))
}

func mustRead(t *testing.T, text string) *Table {
	t.Helper()
	table, _, err := Read(strings.NewReader(text), known)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return table
}

func Example() {
	file := "Closing prices\r\n\r\nStrike;Price\r\n1.200;3,5\r\n"
	t, _, err := Read(strings.NewReader(file), func(name string) bool { return Key(name) == "strike" || Key(name) == "price" })
	if err != nil {
		fmt.Println(err)
		return
	}
	row := t.Rows[0]
	strike, err := t.Number(row.Cell(0))
	fmt.Println(t.Header.Cells, row.Line, strike, err)
	// Output: [Strike Price] 4 1200 <nil>
}

func TestWaysOfSaving(t *testing.T) {
	const clean = "name,strike,price\ncafé,100,1.5\nb,110,2\n"
	encode := func(e encoding.Encoding) string {
		s, err := e.NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, c := range map[string]struct {
		text     string
		lastLine int
	}{
		"clean":            {clean, 3},
		"BOM":              {"\ufeff" + clean, 3},
		"UTF-16LE":         {encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), 3},
		"UTF-16BE":         {encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)), 3},
		"UTF-16LE, no BOM": {encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)), 3},
		"UTF-16BE, no BOM": {encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)), 3},
		"UTF-32":           {encode(utf32.UTF32(utf32.BigEndian, utf32.UseBOM)), 3},
		"Windows-1252":     {encode(charmap.Windows1252), 3},
		"CRLF":             {swap("\n", "\r\n") + "\x1a", 3},
		"CR":               {swap("\n", "\r"), 3},
		"semicolons":       {"sep=;\n" + swap(",", ";", ".", ","), 4},
		"tabs":             {swap(",", "\t"), 3},
		"bars":             {swap(",", " | "), 3},
		"spaces":           {swap(",", "   "), 3},
		"quoted":           {swap("1.5", ` "1,5"`), 3},
		"full width":       {swap("1.5", "１．５"), 3},
		"trailing commas":  {swap("2\n", "2,,\n"), 3},
		"titles":           {"The \"price\" by strike, in EUR\nprice,12\n\n" + clean, 6},
		"gaps":             {swap("b,", "\n,,\n# note\nName,Strike,Price\nb,"), 7},
	} {
		table := mustRead(t, c.text)
		if len(table.Rows) != 2 || !slices.Equal(table.Header.Cells, []string{"name", "strike", "price"}) {
			t.Errorf("%s: got %+v", name, table)
			continue
		}
		first, last := table.Rows[0], table.Rows[1]
		price, err := table.Number(first.Cell(2))
		if first.Cell(0) != "café" || price != 1.5 || err != nil || last.Line != c.lastLine || last.Err != nil {
			t.Errorf("%s: got %+v, price %v, %v", name, table.Rows, price, err)
		}
	}
}

func TestBadRowsLeaveTheRest(t *testing.T) {
	rows := mustRead(t, "name,strike,price\na,1,234,5\nb\"c,1,2\nd,1\n#N/A,1,2\n").Rows
	if len(rows) != 4 || !errors.Is(rows[0].Err, errTooWide) || !errors.Is(rows[1].Err, errQuote) || rows[1].Line != 3 ||
		rows[2].Err != nil || rows[2].Cell(2) != "" || rows[3].Cell(2) != "2" {
		t.Errorf("got %+v", rows)
	}
}

func TestNumber(t *testing.T) {
	for _, c := range []struct {
		cell, neighbour string
		want            float64
	}{
		{"3.57%", "1", 0.0357}, {"3,57 %", "1", 0.0357}, {"−1,5E-03", "1", -0.0015}, {"+.5", "1", 0.5},
		{"$1,234.50", "1", 1234.5}, {"1.234,5 €", "1", 1234.5}, {"-$2", "1", -2}, {"'12", "1", 12},
		{"1'234.5", "1", 1234.5}, {"1\u00a0234,5", "1", 1234.5}, {"11,62,846", "1", 1162846}, {"0,125", "1", 0.125},
		{"1,234", "0.5", 1234}, {"1,234", "0,5", 1.234}, {"1.234", "0.5", 1.234}, {"1.234", "0,5", 1234},
	} {
		table := mustRead(t, "strike;price\n"+c.cell+";"+c.neighbour)
		if got, err := table.Number(table.Rows[0].Cell(0)); got != c.want || err != nil {
			t.Errorf("%+v: got %v, %v", c, got, err)
		}
	}
	plain := mustRead(t, "strike,price\n1.234,2\n")
	if got, err := plain.Percent("1.234"); got != 0.01234 || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	for _, cell := range []string{"", "abc", "NaN", "Inf", "1e999", "0x10", "1_000", "1.2.3", "12,34.5", "--1", "1e", ".", "%", "72.50C", "1 2"} {
		if got, err := plain.Number(cell); err == nil || IsNumber(cell) {
			t.Errorf("%q: got %v", cell, got)
		}
	}
	for _, text := range []string{"strike;price\n1.234;2", "strike\tprice\n1,234\t2", "strike;price\n1,234;0.5\n1;0,5"} {
		table := mustRead(t, text)
		if _, err := table.Number(table.Rows[0].Cell(0)); err == nil || !strings.Contains(err.Error(), "may be 1.234 or 1234") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestNumberRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	point, comma := &Table{decimal: '.'}, &Table{decimal: ','}
	for range 20_000 {
		want := rng.NormFloat64() * math.Pow(10, float64(rng.IntN(40)-20))
		cell := strconv.FormatFloat(want, "efg"[rng.IntN(3)], -1, 64)
		x, err1 := point.Number(cell)
		y, err2 := comma.Number(strings.ReplaceAll(cell, ".", ","))
		if x != want || y != want || err1 != nil || err2 != nil {
			t.Fatalf("%s: got %v, %v and %v, %v", cell, x, err1, y, err2)
		}
	}
}

type endless string

func (e endless) Read(p []byte) (int, error) {
	return copy(p, strings.Repeat(string(e), 4096)), nil
}

func TestRefusals(t *testing.T) {
	text := strings.NewReader
	for want, r := range map[string]io.Reader{
		"is empty":            text("\ufeff \r\n"),
		"binary":              endless("\x00"),
		"holds binary":        text("strike\n" + strings.Repeat("1\n", 1000) + "\x00"),
		"gzip":                text("\x1f\x8b\x08"),
		"Excel":               text("PK\x03\x04"),
		"JSON":                text(`{"strike": 1}`),
		"no header":           text("The strike and the price are in another file.\n"),
		"line 2: longer":      text("strike\n" + strings.Repeat("1", MaxLineBytes+1)),
		"line 2: a quotation": text("strike,price\n\"1,2\n3,4\n5,6\n"),
		"128 MiB":             endless("1,2\n"),
		"2000000 rows":        text("strike\n" + strings.Repeat("1\n", maxRows+1)),
		"disk fault":          io.MultiReader(text("strike\n1\n"), iotest.ErrReader(errors.New("disk fault"))),
	} {
		if _, _, err := Read(r, known); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReadFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a.csv")
	if _, _, err := ReadFile(path, known); !errors.Is(err, os.ErrNotExist) || strings.Contains(err.Error(), dir) {
		t.Errorf("missing file: got %v", err)
	}
	if _, _, err := ReadFile(dir, known); err == nil || !strings.Contains(err.Error(), "is a directory") {
		t.Errorf("directory: got %v", err)
	}
	if err := os.WriteFile(path, []byte("strike\n1\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if table, _, err := ReadFile(path, known); err != nil || len(table.Rows) != 1 {
		t.Errorf("got %+v, %v", table, err)
	}
	if err := os.Truncate(path, maxBytes+1); err != nil {
		t.Fatal(err)
	}
	if _, _, err := ReadFile(path, known); !errors.Is(err, errTooLarge) {
		t.Errorf("large file: got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("title\nname;strike;price\r\n\"a\nb\";1.234,5;3%\n")
	f.Add("strike,price\n1e5,\"1,234\"\n-$1,x\"y\n")
	f.Add("\xff\xfep\x00r\x00i\x00c\x00e\x00\n\x001\x00")
	f.Fuzz(func(t *testing.T, text string) {
		table, _, err := Read(strings.NewReader(text), known)
		if err != nil {
			if strings.Contains(err.Error(), "\n") {
				t.Fatalf("error of several lines: %q", err)
			}
			return
		}
		line := table.Header.Line
		for _, row := range table.Rows {
			if row.Line <= line {
				t.Fatalf("line %d follows line %d", row.Line, line)
			}
			line = row.Line
			for _, cell := range row.Cells {
				if x, err := table.Number(cell); err == nil && (math.IsNaN(x) || math.IsInf(x, 0) || Missing(cell)) {
					t.Fatalf("%q read as %v", cell, x)
				}
			}
		}
	})
}
