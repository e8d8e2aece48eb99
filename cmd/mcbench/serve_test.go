package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// checkHolds reports what a printed value has and a served one lacks, timings apart. Numbers are compared as text.
func checkHolds(t *testing.T, path string, served, printed gjson.Result) {
	if printed.Type != gjson.JSON {
		if served.Raw != printed.Raw {
			t.Errorf("%s is %s, but the command prints %s", path, served.Raw, printed.Raw)
		}
		return
	}
	for name, value := range printed.ForEach {
		if name := name.String(); !strings.Contains(name, "second") {
			checkHolds(t, path+"."+name, served.Get(gjson.Escape(name)), value)
		}
	}
}

func TestServeAnswersAsTheCommandDoes(t *testing.T) {
	const (
		heston = "--model heston --params v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7 --spot 100 --rate 0.05 "
		short  = " --max-maturity 0.25 --model cev --optimizer lsq"
	)
	for _, line := range []string{
		"price " + heston + "--maturity 1 --product asian --terms strike=100,fixings=4 --paths 256 --seed 18446744073709551615 --greeks true",
		"price --trade ../../examples/worst-of.yaml --correlation 0.9 --paths 256",
		"price --quotes " + dax + short + " --maturity 0.2 --strike 4400 --method exact --vegas true",
		"book " + heston + "--book ../../examples/book.csv --paths 256 --total true",
		"calibrate --quotes " + dax + short + " --holdout 0.2",
		"quotes --quotes " + dax,
		"hedge --model black-scholes --params sigma=0.2 --spot 100 --maturity 0.1 --strike 100 --paths 64",
	} {
		words, keys := strings.Fields(line), map[string]string{}
		for i := 1; i < len(words); i += 2 {
			keys[words[i][2:]] = words[i+1]
		}
		request, err := json.Marshal(map[string]any{"command": words[0], "keys": keys})
		if err != nil {
			t.Fatal(err)
		}
		_, served, _ := call(t, fmt.Sprintf("1 0 %s", request), "serve --finish")
		asFlags := strings.NewReplacer(" true", "", "book --model", "price --model", "calibrate --quotes", "calibrate", "quotes --quotes", "quotes")
		status, printed, stderr := call(t, "", asFlags.Replace(line)+" --json")
		if status != 0 {
			t.Fatalf("%s: %s", line, stderr)
		}
		if words[0] != "price" {
			printed = "[" + strings.ReplaceAll(strings.TrimSpace(printed), "\n", ",") + "]"
		}
		_, result, _ := strings.Cut(served, `1 0 {"result":`)
		checkHolds(t, line+": result", gjson.Parse(result), gjson.Parse(printed))
	}
}

func TestServeOutlivesCtrlCButNotItsInput(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("no signal can be sent there")
	}
	server := exec.CommandContext(t.Context(), "mcbench", "serve")
	in, err := server.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	out, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	lines := bufio.NewScanner(out)
	lines.Scan()
	if err := server.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if _, err := io.WriteString(in, `1 0 {"command":"quotes","keys":{"quotes":"/dev/stdin"}}`+"\n"); err != nil || !lines.Scan() || !strings.Contains(lines.Text(), `"kind":"file"`) {
		t.Errorf("a request that reads the server's input gets %q, and the error is %v", lines.Text(), err)
	}
	const endless = `1 0 {"command":"price","progress":true,"keys":{"trade":"../../examples/phoenix.yaml","paths":1e11,"threads":1}}` + "\n"
	if _, err := io.WriteString(in, endless); err != nil || !lines.Scan() || !strings.HasPrefix(lines.Text(), `1 0 {"progress"`) {
		t.Errorf("after an interrupt the server says %q, and the error is %v", lines.Text(), err)
	}
	if err := in.Close(); err != nil {
		t.Fatal(err)
	}
	if err := server.Wait(); err != nil {
		t.Errorf("the server ends with %v", err)
	}
}
