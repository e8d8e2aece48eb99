package report

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/pathwise/pathwise/cmd/internal/words"
)

// Heat is a grid of values, which are drawn in blue above zero and in red below it.
type Heat struct {
	Rows, Columns []string    // their labels, from the top and from the left
	Values        [][]float64 // by row, then by column; a cell that is not finite is left empty
	Unit          string      // of the values, beside the scale of colours
}

// The measures of a heat map, in points.
const (
	heatFrame  = 104 // above and below the cells
	heatHeight = 420 // of the cells, at most
	cellHeight = 22  // likewise, of one
)

func (h *Heat) cellHeight() vg.Length {
	return min(cellHeight, heatHeight/vg.Length(max(len(h.Rows), 1)))
}

func (h *Heat) height() vg.Length { return heatFrame + vg.Length(len(h.Rows))*h.cellHeight() }

func isFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// reach returns the size of the value that has the deepest colour.
func (h *Heat) reach() (largest float64) {
	for _, row := range h.Values {
		for _, v := range row {
			if isFinite(v) {
				largest = max(largest, math.Abs(v))
			}
		}
	}
	if largest == 0 {
		return 1
	}
	return largest
}

// heatColour takes a value from -1 to 1.
func heatColour(share float64) color.Color {
	const neutral = 0xf3
	deep := rgb(modelColours[0]).(color.RGBA)
	if share < 0 {
		deep = rgb(0xb2182b).(color.RGBA)
	}
	mix := func(to uint8) uint8 { return uint8(neutral + math.Abs(share)*(float64(to)-neutral) + 0.5) }
	return color.RGBA{R: mix(deep.R), G: mix(deep.G), B: mix(deep.B), A: 0xff}
}

func fillBox(c draw.Canvas, colour color.Color, left, top, width, height vg.Length) {
	x0, x1, y0, y1 := tenth(left), tenth(left+width), tenth(top-height), tenth(top)
	c.FillPolygon(colour, []vg.Point{{X: x0, Y: y0}, {X: x1, Y: y0}, {X: x1, Y: y1}, {X: x0, Y: y1}})
}

func (p Panel) drawHeat(c draw.Canvas) {
	const gap = 5
	h, label := p.Heat, lettering(8.5)
	c.FillText(lettering(11), vg.Point{X: c.Min.X, Y: c.Max.Y}, p.Title)
	names := label.Width(p.Y)
	for _, name := range h.Rows {
		names = max(names, label.Width(name))
	}
	left, top := c.Min.X+names+gap, c.Max.Y-2*leading-gap
	width, height := (c.Max.X-left)/vg.Length(max(len(h.Columns), 1)), h.cellHeight()
	bottom := top - vg.Length(len(h.Rows))*height

	label.XAlign, label.YAlign = draw.XRight, draw.YCenter
	c.FillText(label, vg.Point{X: left - gap, Y: top + leading/2}, p.Y)
	for i := 0; i < len(h.Rows); i += int(math.Ceil(float64(10 / height))) {
		c.FillText(label, vg.Point{X: left - gap, Y: top - (vg.Length(i)+0.5)*height}, h.Rows[i])
	}
	label.Rotation = math.Pi / 4
	for j := 0; j < len(h.Columns); j += int(math.Ceil(float64(13 / width))) {
		c.FillText(label, vg.Point{X: left + (vg.Length(j)+0.5)*width, Y: bottom - gap}, h.Columns[j])
	}
	label.Rotation, label.XAlign = 0, draw.XCenter
	c.FillText(label, vg.Point{X: (left + c.Max.X) / 2, Y: c.Min.Y + leading/2}, p.X)
	h.drawCells(c, left, top, width)
	h.drawScale(c, top+leading+2)
}

// drawCells also writes the values that are not small, where they fit.
func (h *Heat) drawCells(c draw.Canvas, left, top, width vg.Length) {
	reach, height, figure := h.reach(), h.cellHeight(), lettering(7)
	figure.XAlign, figure.YAlign = draw.XCenter, draw.YCenter
	for i, row := range h.Values {
		for j, v := range row {
			if !isFinite(v) {
				continue
			}
			x, y, share := left+vg.Length(j)*width, top-vg.Length(i)*height, v/reach
			fillBox(c, heatColour(share), x, y, width-0.5, height-0.5)
			if figure.Color = ink; math.Abs(share) > 0.6 {
				figure.Color = color.White
			}
			if text := inScale(v, reach); math.Abs(share) >= 0.02 && height >= 10 && figure.Width(text) < width-1 {
				c.FillText(figure, vg.Point{X: x + width/2, Y: y - height/2}, text)
			}
		}
	}
}

// inScale shows a value as far as the third digit of the largest.
func inScale(v, largest float64) string {
	if exponent := words.Exponent(largest); exponent >= -3 && exponent < 7 {
		return strconv.FormatFloat(v, 'f', max(2-exponent, 0), 64)
	}
	return strconv.FormatFloat(v, 'e', 1, 64)
}

// drawScale draws the colours at the right, below a height.
func (h *Heat) drawScale(c draw.Canvas, top vg.Length) {
	const shades, shade, thickness, gap = 21, 4, 8, 4
	label, reach := lettering(8), h.reach()
	label.XAlign, label.YAlign = draw.XRight, draw.YCenter
	highest := inScale(reach, reach) + " " + h.Unit
	left, middle := c.Max.X-label.Width(highest)-gap-shades*shade, top-thickness/2
	for k := range shades {
		fillBox(c, heatColour(2*float64(k)/(shades-1)-1), left+vg.Length(k)*shade, top, shade, thickness)
	}
	c.FillText(label, vg.Point{X: left - gap, Y: middle}, inScale(-reach, reach))
	c.FillText(label, vg.Point{X: c.Max.X, Y: middle}, highest)
}
