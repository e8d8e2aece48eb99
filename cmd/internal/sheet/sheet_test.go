package sheet

import (
	"cmp"
	"encoding/csv"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

func TestTextStaysTextAndNumbersNumbers(t *testing.T) {
	texts := []string{"007", "a,\"b\"\nc", "<&>é", "=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1"}
	const harmless = 3
	s, dir := &Sheet{Name: "Trades"}, t.TempDir()
	for _, text := range texts {
		s.AddRow()
		s.SetText("=id", text)
		s.SetNumber("price", -0.123456789012345)
	}
	asCSV, asWorkbook := filepath.Join(dir, "a.csv"), filepath.Join(dir, "a.XLSX")
	err := cmp.Or(Save(asCSV, s), Save(asWorkbook, s, &Sheet{Name: "Empty"}))
	data, readErr := os.ReadFile(asCSV)
	rows, csvErr := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	book, bookErr := excelize.OpenFile(asWorkbook, excelize.Options{RawCellValue: true})
	if err := cmp.Or(err, readErr, csvErr, bookErr); err != nil || rows[0][0] != "'=id" {
		t.Fatal(err, rows)
	}
	for i, text := range texts {
		want, row := text, strconv.Itoa(i+2)
		if i >= harmless {
			want = "'" + text
		}
		if got := rows[i+1]; got[0] != want || got[1] != "-0.123456789012345" {
			t.Errorf("CSV has %q for %q", got, text)
		}
		// A cell that cannot be read has no value and no type, which fails below.
		value, _ := book.GetCellValue("Trades", "A"+row)
		formula, _ := book.GetCellFormula("Trades", "A"+row)
		kind, _ := book.GetCellType("Trades", "A"+row)
		if value != text || formula != "" || kind != excelize.CellTypeInlineString {
			t.Errorf("the workbook has %q, of type %v and with the formula %q, for %q", value, kind, formula, text)
		}
		value, _ = book.GetCellValue("Trades", "B"+row)
		if kind, _ = book.GetCellType("Trades", "B"+row); value != "-0.123456789012345" || kind != excelize.CellTypeUnset {
			t.Errorf("the workbook has the number %q, of type %v", value, kind)
		}
	}
}
