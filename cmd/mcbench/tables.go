package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/words"
)

// page is text whose cells line up within each run of rows.
type page struct{ text strings.Builder }

func (p *page) row(cells ...string) {
	for i, cell := range cells {
		if i > 0 {
			p.text.WriteByte('\t')
		}
		p.text.WriteString(words.Printable(cell))
	}
	p.text.WriteByte('\n')
}

// table adds a table after an empty line.
func (p *page) table(t report.Table) {
	p.row()
	if t.Title != "" {
		p.row(t.Title)
	}
	for _, cells := range append([][]string{t.Header}, t.Rows...) {
		p.row(append([]string{""}, cells...)...)
	}
}

func (p *page) String() string {
	var aligned, out strings.Builder
	w := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	_, _ = io.WriteString(w, p.text.String()) // a strings.Builder does not fail
	_ = w.Flush()
	for line := range strings.Lines(aligned.String()) {
		out.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	return out.String()
}

// stream is a table that is printed row by row, so its columns have fixed widths.
type stream struct {
	layout string // for fmt, with a verb for each column
	header []any  // nil once it has been returned
}

// row returns the next piece of the table.
func (s *stream) row(cells ...any) *page { return s.wide(s.layout, cells...) }

// wide is row with a layout of its own.
func (s *stream) wide(layout string, cells ...any) *page {
	var p page
	if s.header != nil {
		p.row(fmt.Sprintf(s.layout, s.header...))
		s.header = nil
	}
	p.row(fmt.Sprintf(layout, cells...))
	return &p
}
