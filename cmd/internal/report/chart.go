package report

import (
	"html/template"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/pathwise/pathwise/internal/lazy"
)

// chart is one picture. The page draws it by calling SVG.
type chart struct {
	Title  string
	Wide   bool
	x, y   axis
	layers []layer
}

// stroke is a polyline. With one point it is a dot, by the page's round line caps.
type stroke []plotter.XY

// pen is how strokes look.
type pen struct {
	colour color.Color
	width  vg.Length
}

// layer is strokes that are drawn as one path, which takes a fifth of the bytes
// of a glyph for each point.
type layer struct {
	pen
	strokes []stroke
}

func dots(p pen, points stroke) layer {
	l := layer{pen: p}
	for i := range points {
		l.strokes = append(l.strokes, points[i:i+1])
	}
	return l
}

// curve is a line, whose points are marked if they are few.
func curve(colour color.Color, points stroke) []layer {
	layers := []layer{{pen{colour, lineWidth}, []stroke{points}}}
	if len(points) <= 20 {
		layers = append(layers, dots(pen{colour, 3}, points))
	}
	return layers
}

// tenth rounds a length, which shortens a drawing's text.
func tenth(v vg.Length) vg.Length { return vg.Length(math.Round(float64(v)*10) / 10) }

// Plot implements [plot.Plotter].
func (l layer) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	var path vg.Path
	for _, s := range l.strokes {
		var points []vg.Point
		for _, xy := range s {
			if p.X.Min <= xy.X && xy.X <= p.X.Max && p.Y.Min <= xy.Y && xy.Y <= p.Y.Max {
				points = append(points, vg.Point{X: tenth(toX(xy.X)), Y: tenth(toY(xy.Y))})
			}
		}
		if len(points) > 0 {
			path.Move(points[0])
			for _, point := range points[1:] {
				path.Line(point)
			}
		}
		if len(points) == 1 {
			path.Close()
		}
	}
	if len(path) > 0 {
		c.SetLineStyle(draw.LineStyle{Color: l.colour, Width: l.width})
		c.Stroke(path)
	}
}

func (c chart) values() (xs, ys []float64) {
	for _, l := range c.layers {
		for _, s := range l.strokes {
			for _, xy := range s {
				xs, ys = append(xs, xy.X), append(ys, xy.Y)
			}
		}
	}
	return xs, ys
}

// frame returns the axes and the grid, with room for the layers.
func (c chart) frame() *plot.Plot {
	xs, ys := c.values()
	p := plot.New()
	c.x.apply(&p.X, xs)
	c.y.apply(&p.Y, ys)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = faint, faint
	p.Add(grid)
	if c.y.zero {
		p.Add(layer{pen{grey, 0.6}, []stroke{{{X: p.X.Min}, {X: p.X.Max}}}})
	}
	return p
}

// SVG draws the chart.
func (c chart) SVG() (template.HTML, error) {
	p := c.frame()
	for _, l := range c.layers {
		p.Add(l)
	}
	canvas := vgsvg.New(270, 180)
	if c.Wide {
		canvas = vgsvg.New(560, 280)
	}
	p.Draw(draw.Crop(draw.New(canvas), 2, -4, 2, -4))
	return inline(canvas)
}

// Sample draws what a legend's entry stands for.
func (k key) Sample() (template.HTML, error) {
	canvas := vgsvg.New(16, 9)
	var path vg.Path
	centre := vg.Point{X: 8, Y: 4.5}
	path.Move(centre.Sub(k.reach))
	path.Line(centre.Add(k.reach))
	canvas.SetColor(k.colour)
	canvas.SetLineWidth(k.width)
	canvas.Stroke(path)
	if k.hollow {
		canvas.SetColor(color.White)
		canvas.SetLineWidth(k.width - ringWidth)
		canvas.Stroke(path)
	}
	return inline(canvas)
}

// inline returns a drawing without what the page already says: the XML
// prologue, the name spaces and the font. The canvas has escaped its text.
func inline(canvas *vgsvg.Canvas) (template.HTML, error) {
	var text strings.Builder
	if _, err := canvas.WriteTo(&text); err != nil {
		return "", err
	}
	return template.HTML(redundant().ReplaceAllString(text.String(), "")), nil
}

var redundant = lazy.Regexp(`<\?xml.*\n<!--.*\n|\s+xmlns(:xlink)?="[^"]*"|font-(family|variant|weight|style):[^;"]*;`)

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}
