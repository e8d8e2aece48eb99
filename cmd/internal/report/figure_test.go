package report

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestHistogramIsADensity(t *testing.T) {
	var even []float64
	for i := range 9000 {
		even = append(even, (float64(i)+0.5)/9000)
	}
	for _, c := range []struct {
		values       []float64
		lo, hi, area float64
	}{
		{even, 0, 1, 1},
		{even, 0.25, 0.5, 0.25},
		{[]float64{0, 1, math.NaN(), math.Inf(-1)}, 0, 1, 0.5},
		{[]float64{3, 3}, 3, 3, 1},
	} {
		s, area := Histogram("", c.values, c.lo, c.hi), 0.0
		for i := 1; i < len(s.X); i++ {
			area += (s.X[i] - s.X[i-1]) * s.Y[i]
		}
		if !(math.Abs(area-c.area) < 1e-9) {
			t.Errorf("the area from %v to %v is %v, want %v", c.lo, c.hi, area, c.area)
		}
	}
}

func TestFigureInEachFormat(t *testing.T) {
	x, odd := []float64{0, 1, 2, 3}, []float64{-1, math.NaN(), 2, math.Inf(1)}
	f := Figure{Title: "P&L <of> a hedge", Note: strings.Repeat("a long note ", 30), Panels: []Panel{
		{Title: "overlaid", Series: []Series{Histogram("one", x, 0, 3), Histogram("none", nil, 0, 0), {Name: "dashed", X: x, Y: x, Style: Dashed}}},
		{LogX: true, LogY: true, Series: []Series{{Name: "bars", X: x, Y: odd, Error: odd, Style: Dots}, {X: x, Y: x, Style: Area, Colour: -3}}},
		{},
	}}
	saved := func(name string) []byte {
		path := filepath.Join(t.TempDir(), name)
		if err := f.Save(path); err != nil {
			t.Fatal(err)
		}
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	if image, err := png.DecodeConfig(bytes.NewReader(saved("a.PNG"))); err != nil || image.Width != 1600 {
		t.Errorf("the PNG is %d wide, error %v", image.Width, err)
	}
	if !bytes.HasPrefix(saved("a.pdf"), []byte("%PDF-")) {
		t.Error("the PDF has no signature")
	}
	if err := xml.Unmarshal(saved("a.svg"), new(struct{})); err != nil {
		t.Error(err)
	}
	page := string(saved("a.html"))
	for text, want := range map[string]bool{"P&amp;L &lt;of&gt;": true, ">dashed<": true, `<svg width="800pt"`: true, `<svg width="320pt"`: true, "<of>": false, "NaN": false, "Inf": false, "<?xml": false} {
		if strings.Contains(page, text) != want {
			t.Errorf("the page has %q: %v", text, !want)
		}
	}
}

func TestFigureThatIsRefusedLeavesNoFile(t *testing.T) {
	dir := t.TempDir()
	uneven := Figure{Panels: []Panel{{Series: []Series{{X: []float64{1}}}}}}
	for name, want := range map[string]string{"a.gif": "must end in .svg", "a.svg": "1 X, 0 Y"} {
		if err := uneven.Save(filepath.Join(dir, name)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: the error is %v, want %q", name, err, want)
		}
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left %v, error %v", left, err)
	}
}
