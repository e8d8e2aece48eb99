package report

import (
	"errors"
	"fmt"
	"html"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/pathwise/pathwise/internal/atomicfile"
	"github.com/pathwise/pathwise/internal/lazy"
)

// Figure is charts under one title, two to a row.
type Figure struct {
	Title, Note string
	Panels      []Panel

	narrow bool // one to a row, in the width of a phone
}

// Panel is one chart. Its axes cover all that is drawn.
type Panel struct {
	Title      string
	X, Y       string // the axes' labels
	LogX, LogY bool
	XTicks     []float64 // if not nil, where the ticks are
	ZeroY      bool      // the range includes 0
	Series     []Series
	Bars       []Bar // in place of Series, from the top down
	Heat       *Heat // in place of Series
}

// Style is how a series is drawn.
type Style int

// The styles.
const (
	Line Style = iota
	Dashed
	Thin // one of many lines
	Dots
	Area // a line, tinted down to zero so that others show through
)

// Series is points in order of X. Those that are not finite are left out.
type Series struct {
	Name   string // in the legend, if not empty
	X, Y   []float64
	Error  []float64 // if not nil, how far a bar reaches either side of each Y
	Style  Style
	Colour int // counts from 1 in the palette; zero takes the series' place in its panel
}

// Histogram returns the density of values from lo to hi. Values outside count
// towards the whole, so the area is the share that lies inside.
func Histogram(name string, values []float64, lo, hi float64) Series {
	if !(lo < hi) { // a constant gets a bar around it
		half := max(1e-3*math.Abs(lo), 1e-9)
		lo, hi = lo-half, lo+half
	}
	bins := min(max(int(2*math.Cbrt(float64(len(values)))), 9), 120) | 1 // Rice's rule
	width := (hi - lo) / float64(bins)
	counts := make([]float64, bins)
	for _, v := range values {
		if at := (v - lo) / width; at >= 0 && v <= hi {
			counts[min(int(at), bins-1)]++
		}
	}
	s := Series{Name: name, Style: Area, X: []float64{lo}, Y: []float64{0}}
	for i, n := range counts {
		height := n / (float64(len(values)) * width)
		s.X, s.Y = append(s.X, lo+float64(i)*width, lo+float64(i+1)*width), append(s.Y, height, height)
	}
	s.X, s.Y = append(s.X, hi), append(s.Y, 0)
	return s
}

// CheckFigureName says whether [Figure.Save] knows the format of a file with this
// name. The error is the rule that it breaks.
func CheckFigureName(path string) error {
	if formatOf(path) == nil {
		return errors.New("must end in .svg, .png, .pdf or .html")
	}
	return nil
}

// Save writes the figure, whole or not at all, in the format that the name's extension gives.
func (f Figure) Save(path string) error {
	if err := CheckFigureName(path); err != nil {
		return fmt.Errorf("a plot's name is %q, %w", path, err)
	}
	for _, p := range f.Panels {
		for _, s := range p.Series {
			if len(s.X) != len(s.Y) || s.Error != nil && len(s.Error) != len(s.Y) {
				return fmt.Errorf("report: series %q has %d X, %d Y and %d errors, must have as many of each", s.Name, len(s.X), len(s.Y), len(s.Error))
			}
		}
	}
	return atomicfile.Write(path, func(w io.Writer) error { return formatOf(path)(f, w) })
}

func formatOf(path string) func(Figure, io.Writer) error {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".svg":
		return Figure.svg
	case ".png":
		return Figure.png
	case ".pdf":
		return Figure.pdf
	case ".html", ".htm":
		return Figure.html
	}
	return nil
}

func (f Figure) render(canvas vg.CanvasWriterTo, w io.Writer) error {
	f.draw(draw.New(canvas))
	_, err := canvas.WriteTo(w)
	return err
}

func (f Figure) png(w io.Writer) error {
	return f.render(vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(f.size()), vgimg.UseDPI(144))}, w)
}

func (f Figure) pdf(w io.Writer) error { return f.render(pdfCanvas{vgpdf.New(f.size())}, w) }

// pdfCanvas mends two faults of the library's: it passes UTF-8 to fonts that
// are in Windows-1252, and multiplies a colour by its opacity twice.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	var encoded []byte
	for _, r := range text {
		b, ok := charmap.Windows1252.EncodeRune(r)
		if !ok {
			b = '?'
		}
		encoded = append(encoded, b)
	}
	c.Canvas.FillString(face, at, string(encoded))
}

func (c pdfCanvas) SetColor(colour color.Color) {
	if straight, ok := colour.(color.NRGBA); ok {
		colour = color.RGBA(straight)
	}
	c.Canvas.SetColor(colour)
}

var fontFamily = lazy.Regexp(`font-family:[^;"]*`)

// svg names fonts of the same widths, for a reader who lacks the one that was measured.
func (f Figure) svg(w io.Writer) error {
	var text strings.Builder
	if err := f.render(vgsvg.New(f.size()), &text); err != nil {
		return err
	}
	_, err := io.WriteString(w, fontFamily().ReplaceAllString(text.String(), "font-family:Liberation Sans,Arial,Helvetica,sans-serif"))
	return err
}

const figurePage = `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s</title>
<style>
svg { display: block; margin: 24px auto; max-width: 100%%; height: auto }
svg + svg { display: none }
@media (max-width: 700px) { svg { display: none } svg:last-of-type { display: block } }
</style>
</head>
<body>
%s</body>
</html>
`

func (f Figure) html(w io.Writer) error {
	drawings, err := f.drawings()
	if err == nil {
		_, err = fmt.Fprintf(w, figurePage, html.EscapeString(f.Title), drawings)
	}
	return err
}

// drawings draws the figure twice, and the page shows the narrow one on a phone, where
// the wide one would shrink until its letters could not be read. Bars need their width.
func (f Figure) drawings() (string, error) {
	versions, drawings := []Figure{f}, ""
	if !slices.ContainsFunc(f.Panels, func(p Panel) bool { return p.Bars != nil }) {
		f.narrow = true
		versions = append(versions, f)
	}
	for _, version := range versions {
		var text strings.Builder
		if err := version.svg(&text); err != nil {
			return "", err
		}
		_, drawing, _ := strings.Cut(text.String(), "<svg")
		drawings += "<svg" + drawing
	}
	return drawings, nil
}
