package table

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/xuri/excelize/v2"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestNumberFormatsOfAWorkbook(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		day := map[bool]string{false: "2025-03-14", true: "2029-03-15"}[from1904]
		cases := []struct {
			value float64
			style excelize.Style
			want  string
		}{
			{0.07, excelize.Style{NumFmt: 9}, "7%"},
			{-0.0123456789, excelize.Style{CustomNumFmt: new(`0.0%;[Red](0.0%)`)}, "-1.23456789%"},
			{20, excelize.Style{CustomNumFmt: new(`0.0"%"`)}, "20"},
			{0.123456789012345, excelize.Style{NumFmt: 2}, "0.123456789012345"},
			{45730, excelize.Style{NumFmt: 15}, day},
			{45730.75, excelize.Style{CustomNumFmt: new(`[$-409]dd\.mm\.yyyy hh:mm`)}, day + " 18:00:00"},
			{45730, excelize.Style{CustomNumFmt: new(`#,##0 "days"`)}, "45730"},
			{98, excelize.Style{NumFmt: 14}, "98"},
		}
		book := excelize.NewFile()
		must(t, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
		must(t, book.SetCellValue("Sheet1", "A1", "price"))
		for i, c := range cases {
			cell, err := excelize.CoordinatesToCellName(1, 2*i+2) // with empty rows between
			must(t, err)
			style, err := book.NewStyle(&c.style)
			must(t, err)
			must(t, book.SetCellValue("Sheet1", cell, c.value))
			must(t, book.SetCellStyle("Sheet1", cell, cell, style))
		}
		_, err := book.NewSheet("old")
		must(t, err)
		must(t, book.SetCellValue("old", "A1", "price"))
		must(t, book.SetSheetVisible("old", false))
		data, err := book.WriteToBuffer()
		must(t, err)
		table, warnings, err := Read(data, known)
		must(t, err)
		if !slices.Equal(warnings, []string{`sheet "old" is left out: it is hidden`}) {
			t.Errorf("got %q", warnings)
		}
		for i, c := range cases {
			if row := table.Rows[i]; row.Cell(0) != c.want || row.Line != 2*i+2 {
				t.Errorf("got %+v, want %q", row, c.want)
			}
		}
	}
}

// testdata/README.md has the values that Arrow was given.
func TestParquetTypes(t *testing.T) {
	want := [][]string{
		{"name", "strike", "price", "single", "day", "stamp", "naive", "flag", "greeks.delta"},
		{"call", "4600", "499.21", "0.1", "2025-06-20", "2025-03-14T20:00:00Z", "2025-03-14", "true", "0.5"},
		{"", "", "-0.05", "", "", "", "2025-03-14 16:15:00", "false", ""},
	}
	for _, name := range []string{"snappy", "zstd-v2"} {
		table, _, err := ReadFile("testdata/"+name+".parquet", known)
		must(t, err)
		if !slices.EqualFunc(append([]Row{table.Header}, table.Rows...), want, func(row Row, cells []string) bool { return slices.Equal(row.Cells, cells) }) {
			t.Errorf("%s: got %+v", name, table)
		}
	}
}

type named struct {
	Name string `parquet:"name,dict"`
}

func parquetOf[T any](t testing.TB, rows []T, codec compress.Codec) []byte {
	var b bytes.Buffer
	must(t, parquet.Write(&b, rows, parquet.Compression(codec)))
	return b.Bytes()
}

func TestParquetCompressions(t *testing.T) {
	for _, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Gzip, &parquet.Brotli, &parquet.Lz4Raw} {
		name := strings.Repeat("ab", 100)
		table, _, err := Read(bytes.NewReader(parquetOf(t, slices.Repeat([]named{{name}}, 3000), codec)), known)
		if err != nil || len(table.Rows) != 3000 || table.Rows[2999].Cell(0) != name {
			t.Errorf("%v: %v", codec, err)
		}
	}
}

func TestFilesThatClaimTooMuch(t *testing.T) {
	footer := func(metadata string) []byte {
		return append(binary.LittleEndian.AppendUint32([]byte("PAR1"+metadata), uint32(len(metadata))), "PAR1"...)
	}
	// Ten thousand equal values are one run, whose length is here made 2^30.
	longRun := parquetOf(t, slices.Concat(slices.Repeat([]named{{"a"}}, 10_000), slices.Repeat([]named{{"b"}}, 10_000)), &parquet.Uncompressed)
	longRun = bytes.Replace(longRun, []byte("\xa0\x9c\x01\x00\xa0\x9c\x01\x01"), []byte("\x80\x80\x80\x80\x08\x00\x02\x01"), 1)
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"128 MiB", parquetOf(t, slices.Repeat([]named{{strings.Repeat("x", 60_000)}}, 3000), &parquet.Zstd)},
		{"2000000 rows", footer("\x15\x02\x19\x0c\x16\x80\x80\x80\x80\x08\x19\x0c\x00")},
		{"not of the size that it declares", longRun},
		{"too deep or too long", footer("\x15\x02\x19\xfc\xff\xff\xff\xff\x07\x00")},
		{"too deep or too long", footer(strings.Repeat("\x1c", 1000))},
		{"its footer is missing", []byte("PAR1 and no more")},
		{"32 levels", bytes.Repeat([]byte("["), 1000)},
		{"2000000 rows", []byte("[[" + strings.Repeat("1,", maxRows) + "1]]")},
		{"lists and objects", []byte(strings.Repeat("{}", MaxObjects+1))},
	} {
		if _, err := Load(bytes.NewReader(c.data)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestAPageThatUnpacksBeyondItsSizeIsRefused(t *testing.T) {
	for _, codec := range []compress.Codec{&parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Lz4Raw, &parquet.Zstd} {
		// The dictionary's page comes first. Its header declares 8000 bytes, and is made to declare 64.
		data := parquetOf(t, []named{{strings.Repeat("x", 7996)}}, codec)
		lying := bytes.Replace(data, []byte("PAR1\x15\x04\x15\x80\x7d"), []byte("PAR1\x15\x04\x15\x80\x01"), 1)
		if _, err := Load(bytes.NewReader(lying)); err == nil || !strings.Contains(err.Error(), "damaged Parquet") {
			t.Errorf("%v: got %v", codec, err)
		}
	}
}

func FuzzLoad(f *testing.F) {
	for _, name := range []string{"snappy", "zstd-v2"} {
		data, err := os.ReadFile("testdata/" + name + ".parquet")
		must(f, err)
		f.Add(data)
	}
	f.Add(parquetOf(f, []named{{"a"}, {"b"}}, &parquet.Uncompressed))
	f.Add(parquetOf(f, []struct {
		Name   string
		Strike *int64 `parquet:",optional"`
	}{{"a", new(int64(1))}, {}}, &parquet.Lz4Raw))
	f.Add([]byte(`{"a":[NaN,-Infinity,"\"NaN"]}` + "\n{}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Load(bytes.NewReader(data))
		if err != nil && strings.Contains(err.Error(), "\n") || err == nil && (file.Sheets == nil) == (file.JSON == nil) {
			t.Fatalf("got %+v, %q", file, err)
		}
	})
}
