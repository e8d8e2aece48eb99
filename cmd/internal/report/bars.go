package report

import (
	"math"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// barPitch is from one bar to the next, in points.
const barPitch = 14

// Bar is a row of a panel: its name, a length in proportion to Value, and Text.
type Bar struct {
	Name   string
	Value  float64 // has no length unless it is positive and finite
	Text   string  // the value in words
	Colour int     // counts from 1 in the palette
}

func (b Bar) length() float64 {
	if b.Value > 0 && !math.IsInf(b.Value, 1) {
		return b.Value
	}
	return 0
}

// drawBars needs no axis, because each bar begins at zero and carries its figure.
func (p Panel) drawBars(c draw.Canvas) {
	c.FillText(lettering(11), vg.Point{X: c.Min.X, Y: c.Max.Y}, p.Title)
	const gap = 5
	style := lettering(8.5)
	style.YAlign = draw.YCenter
	var names, texts vg.Length
	longest := math.SmallestNonzeroFloat64
	for _, b := range p.Bars {
		names, texts, longest = max(names, style.Width(b.Name)), max(texts, style.Width(b.Text)), max(longest, b.length())
	}
	left := c.Min.X + names + gap
	room := max(c.Max.X-texts-gap-left, 0)
	for i, b := range p.Bars {
		y, right := c.Max.Y-leading-vg.Length(i+1)*barPitch, left+max(room*vg.Length(b.length()/longest), 0.5)
		c.FillText(style, vg.Point{X: c.Min.X, Y: y}, b.Name)
		c.FillPolygon(numbered(max(b.Colour, 1)), []vg.Point{{X: left, Y: y - 5}, {X: right, Y: y - 5}, {X: right, Y: y + 5}, {X: left, Y: y + 5}})
		c.FillText(style, vg.Point{X: right + gap, Y: y}, b.Text)
	}
}
