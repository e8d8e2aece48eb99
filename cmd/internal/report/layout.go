package report

import (
	"cmp"
	"image/color"
	"iter"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The measures of a figure, in points.
const (
	figureWidth = 800
	loneWidth   = 560 // of a figure with one panel
	narrowWidth = 320 // of a figure for a phone
	panelHeight = 290
	margin      = 14
	leading     = 14 // from one line of text to the next
)

func lettering(size vg.Length) text.Style {
	return text.Style{Color: ink, Font: sans(size), YAlign: draw.YTop, Handler: plot.DefaultTextHandler}
}

// wrap breaks words into lines no wider than width.
func wrap(style text.Style, words string, width vg.Length) (lines []string) {
	for word := range strings.FieldsSeq(words) {
		if last := len(lines) - 1; last >= 0 && style.Width(lines[last]+" "+word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

func (f Figure) width() vg.Length {
	switch {
	case f.narrow:
		return narrowWidth
	case len(f.Panels) == 1 && !f.hasHeat():
		return loneWidth
	}
	return figureWidth
}

// hasHeat reports whether a panel needs the whole width for its cells.
func (f Figure) hasHeat() bool {
	return slices.ContainsFunc(f.Panels, func(p Panel) bool { return p.Heat != nil })
}

func (f Figure) rows() iter.Seq[[]Panel] {
	if f.narrow || f.hasHeat() {
		return slices.Chunk(f.Panels, 1)
	}
	return slices.Chunk(f.Panels, 2)
}

func (f Figure) titleLines() []string { return wrap(lettering(14), f.Title, f.width()-2*margin) }

func (f Figure) noteLines() []string { return wrap(lettering(9), f.Note, f.width()-2*margin) }

func (f Figure) size() (width, height vg.Length) {
	height = vg.Length(2*margin - 5 + (leading+5)*len(f.titleLines()) + leading*len(f.noteLines()))
	for row := range f.rows() {
		height += heightOf(row)
	}
	return f.width(), height
}

func heightOf(row []Panel) (height vg.Length) {
	for _, p := range row {
		switch {
		case p.Bars != nil:
			height = max(height, vg.Length(3*leading+len(p.Bars)*barPitch))
		case p.Heat != nil:
			height = max(height, p.Heat.height())
		default:
			height = max(height, panelHeight)
		}
	}
	return height
}

func (f Figure) draw(c draw.Canvas) {
	c.SetColor(color.White)
	c.Fill(c.Path())
	at := vg.Point{X: c.Min.X + margin, Y: c.Max.Y - margin + 4}
	for _, line := range f.titleLines() {
		c.FillText(lettering(14), at, line)
		at.Y -= leading + 5
	}
	for _, line := range f.noteLines() {
		c.FillText(lettering(9), at, line)
		at.Y -= leading
	}
	for row := range f.rows() {
		width, height := (f.width()-margin)/vg.Length(len(row)), heightOf(row) // an odd one out has its row to itself
		for i, p := range row {
			left := at.X + vg.Length(i)*width
			p.draw(draw.Canvas{Canvas: c.Canvas, Rectangle: vg.Rectangle{
				Min: vg.Point{X: left, Y: at.Y - height}, Max: vg.Point{X: left + width - margin, Y: at.Y - 10},
			}})
		}
		at.Y -= height
	}
}

func (p Panel) draw(c draw.Canvas) {
	if p.Bars != nil {
		p.drawBars(c)
		return
	}
	if p.Heat != nil {
		p.drawHeat(c)
		return
	}
	ch := chart{x: axis{label: p.X, log: p.LogX, ticks: p.XTicks}, y: axis{label: p.Y, log: p.LogY, zero: p.ZeroY}}
	var all []drawn
	for i, s := range p.Series {
		d := p.prepare(s, numbered(cmp.Or(s.Colour, i+1)))
		all, ch.layers = append(all, d), append(ch.layers, layer{strokes: append(d.bars, d.points)})
		ch.y.zero = ch.y.zero || s.Style == Area && !p.LogY
	}
	frame := ch.frame()
	frame.BackgroundColor = nil

	at := vg.Point{X: c.Min.X, Y: c.Max.Y}
	for _, line := range wrap(lettering(11), p.Title, c.Max.X-c.Min.X) {
		c.FillText(lettering(11), at, line)
		at.Y -= leading + 2
	}
	for _, d := range all {
		frame.Add(d)
		if d.Name == "" {
			continue
		}
		width := 30 + lettering(9).Width(d.Name)
		if at.X > c.Min.X && at.X+width > c.Max.X {
			at = vg.Point{X: c.Min.X, Y: at.Y - leading}
		}
		d.sample(c, at)
		c.FillText(lettering(9), at.Add(vg.Point{X: 18}), d.Name)
		at.X += width
	}
	c.Max.Y = at.Y - leading - 2
	frame.Draw(c)
}

// drawn is a series with only the points that its panel's axes can show.
type drawn struct {
	Series
	colour color.Color
	points stroke
	bars   []stroke
}

func (p Panel) prepare(s Series, colour color.Color) drawn {
	shown := func(v float64, log bool) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) && (v > 0 || !log) }
	d := drawn{Series: s, colour: colour}
	for i, x := range s.X {
		if y := s.Y[i]; shown(x, p.LogX) && shown(y, p.LogY) {
			d.points = append(d.points, plotter.XY{X: x, Y: y})
			if s.Error != nil && shown(y-s.Error[i], p.LogY) && shown(y+s.Error[i], p.LogY) {
				d.bars = append(d.bars, stroke{{X: x, Y: y - s.Error[i]}, {X: x, Y: y + s.Error[i]}})
			}
		}
	}
	return d
}

// Plot implements [plot.Plotter].
func (d drawn) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	var points []vg.Point
	for _, xy := range d.points {
		points = append(points, vg.Point{X: tenth(toX(xy.X)), Y: tenth(toY(xy.Y))})
	}
	floor := c.Min.Y
	if p.Y.Min < 0 {
		floor = toY(0)
	}
	layer{pen{d.colour, 0.9}, d.bars}.Plot(c, p)
	d.paint(c, points, floor)
}

// sample draws the legend's entry, from its top left corner.
func (d drawn) sample(c draw.Canvas, at vg.Point) {
	y := at.Y - 5.5
	if d.Style == Area {
		y += 3
	}
	points := []vg.Point{{X: at.X, Y: y}, {X: at.X + 14, Y: y}}
	if d.Style == Dots {
		points = []vg.Point{{X: at.X + 9, Y: y}}
	}
	d.paint(c, points, y-7)
}

func (d drawn) paint(c draw.Canvas, points []vg.Point, floor vg.Length) {
	if len(points) == 0 {
		return
	}
	line := draw.LineStyle{Color: d.colour, Width: lineWidth}
	switch {
	case d.Style == Dots || len(points) == 1:
		for _, point := range points {
			c.DrawGlyphNoClip(draw.GlyphStyle{Color: d.colour, Radius: 2, Shape: draw.CircleGlyph{}}, point)
		}
		return
	case d.Style == Dashed:
		line.Dashes = []vg.Length{4, 2.5}
	case d.Style == Thin:
		line.Width = 0.6
	case d.Style == Area:
		line.Width = 0.8
		base := []vg.Point{{X: points[len(points)-1].X, Y: floor}, {X: points[0].X, Y: floor}}
		c.FillPolygon(tint(d.colour), append(base, points...))
	}
	c.StrokeLines(line, points)
}
