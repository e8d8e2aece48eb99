package report

import (
	"image/color"

	"gonum.org/v1/plot/vg"
)

const lineWidth = 1.2

func rgb(hex uint32) color.Color {
	return color.RGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

// tint returns a colour through which others show.
func tint(c color.Color) color.Color {
	t := color.NRGBAModel.Convert(c).(color.NRGBA)
	t.A = 0x40
	return t
}

var (
	ink   = rgb(0x39414a)
	grey  = rgb(0xaab2bb)
	faint = rgb(0xd5dae0)

	// The first six are Okabe and Ito's, which the colour-blind can tell apart.
	modelColours = []uint32{0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x6a3d9a, 0x8c564b, 0x99a520, 0xb2182b, 0x004d40, 0xff6fb5}
	// termColours run from short maturities to long ones.
	termColours = []uint32{0xe69f00, 0x35b779, 0x31688e, 0x440154}
)

// numbered returns a colour of the palette, counting from 1 and going round.
func numbered(n int) color.Color { return rgb(modelColours[uint(n-1)%uint(len(modelColours))]) }

// palette gives a model the same colour in every chart.
type palette map[string]color.Color

func paletteOf(fits []Fit) palette {
	p := palette{}
	for _, f := range fits {
		if p[f.name()] == nil {
			p[f.name()] = rgb(modelColours[len(p)%len(modelColours)])
		}
	}
	return p
}

func (p palette) legend(fits []Fit) (keys []key) {
	for _, f := range fits {
		keys = append(keys, lineKey(f.name(), p[f.name()]))
	}
	return keys
}

// key is an entry of a legend.
type key struct {
	Name string
	pen
	reach  vg.Point // of its stroke from the centre
	hollow bool
}

func lineKey(name string, colour color.Color) key {
	return key{Name: name, pen: pen{colour, 2}, reach: vg.Point{X: 7}}
}

func dotKey(name string, colour color.Color) key { return key{Name: name, pen: pen{colour, 5}} }
