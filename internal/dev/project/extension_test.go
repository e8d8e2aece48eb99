package project

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

// buildExtended builds the command as it would be with one more model and one more product: a file and a registry line each.
func buildExtended(t *testing.T) string {
	dir := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	replaced := map[string]string{}
	for _, added := range []struct{ folder, file, after, line string }{
		{"sim", "model.go", "BlackScholes{},\n", "Fading{},\n"},
		{"pricer", "product.go", "europeanEntry,\n", "addedEntry,\n"},
	} {
		registry := added.folder + "/registry.go"
		replaced[absolute(t, registry)] = write(added.file, strings.Replace(read(t, registry), added.after, added.after+added.line, 1))
		replaced[absolute(t, added.folder+"/added.go")] = absolute(t, "internal/dev/project/testdata/"+added.file)
	}
	overlay, err := json.Marshal(map[string]any{"Replace": replaced})
	if err != nil {
		t.Fatal(err)
	}
	program := filepath.Join(dir, "mcbench.exe")
	command(t, root, "go", "build", "-overlay", write("overlay.json", string(overlay)), "-o", program, "./cmd/mcbench")
	return program
}

func TestAModelAndAProductEachTakeOneFileAndOneLine(t *testing.T) {
	testtool.NeedLong(t)
	program, dir := buildExtended(t), t.TempDir()
	type estimate struct{ Value, StdErr float64 }
	var got struct {
		Price, StdErr         float64
		Greeks, Sensitivities map[string]estimate
		Params                map[string]float64
	}
	run := func(line string) {
		if err := json.Unmarshal([]byte(command(t, dir, program, strings.Fields(line+" --json")...)), &got); err != nil {
			t.Fatal(err)
		}
	}
	const level, decay = 0.3, 0.8
	variance := func(t float64) float64 { return level * level * (1 - math.Exp(-decay*t)) / decay }

	// The mean of the log spot is the log forward less half the variance.
	run("price --model fading --params level=0.3,decay=0.8 --spot 100 --maturity 2 --product log --terms notional=3 --greeks")
	for name, c := range map[string]struct {
		got  estimate
		want float64
	}{
		"price":    {estimate{got.Price, got.StdErr}, 3 * (math.Log(100) - variance(2)/2)},
		"delta":    {got.Greeks["delta"], 3.0 / 100},
		"by level": {got.Sensitivities["level"], -3 * variance(2) / level},
	} {
		if math.Abs(c.got.Value-c.want) > 4*c.got.StdErr || c.got.StdErr > 0.05*math.Abs(c.want) {
			t.Errorf("%s is %v, want %v", name, c.got, c.want)
		}
	}

	quotes := "maturity,strike,vol\n"
	for _, maturity := range []float64{0.25, 1, 2} {
		for _, strike := range []int{90, 100, 110} {
			quotes += fmt.Sprintf("%v,%d,%v\n", maturity, strike, math.Sqrt(variance(maturity)/maturity))
		}
	}
	if err := os.WriteFile(filepath.Join(dir, "quotes.csv"), []byte(quotes), 0o600); err != nil {
		t.Fatal(err)
	}
	run("calibrate quotes.csv --model fading --spot 100 --rate 0 --columns maturity_years=maturity")
	if math.Abs(got.Params["level"]-level) > 1e-6 || math.Abs(got.Params["decay"]-decay) > 1e-5 {
		t.Errorf("the fit is %v, want the level %v and the decay %v", got.Params, level, decay)
	}
	for list, want := range map[string]string{"models": "fading: ", "products": "log: "} {
		if !strings.Contains(command(t, dir, program, list), want) {
			t.Errorf("mcbench %s lacks %q", list, want)
		}
	}
}
