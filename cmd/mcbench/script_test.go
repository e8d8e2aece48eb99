package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/pathwise/pathwise/internal/dev/testtool"
)

const (
	dax    = "../../examples/dax-2002-07-05.csv"
	heston = "--model=heston --params=v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"mcbench": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			path, err := filepath.Abs(dax)
			env.Setenv("DAX", path)
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"near": near},
		Condition: func(name string) (bool, error) {
			if name != "long" {
				return false, fmt.Errorf("unknown condition %q", name)
			}
			return testtool.Long(), nil
		},
	})
}

// near checks a number in the JSON on standard output: near LINE FIELD[.FIELD] WANT TOLERANCE.
// A tolerance such as 4se is in standard errors.
func near(ts *testscript.TestScript, _ bool, args []string) {
	number := func(text string) float64 {
		x, err := strconv.ParseFloat(text, 64)
		ts.Check(err)
		return x
	}
	var object map[string]any
	line := strings.Split(ts.ReadFile("stdout"), "\n")[int(number(args[0]))-1]
	ts.Check(json.Unmarshal([]byte(line), &object))
	var got any = object
	for field := range strings.SplitSeq(args[1], ".") {
		got = got.(map[string]any)[field]
	}
	multiple, inErrors := strings.CutSuffix(args[3], "se")
	tolerance := number(multiple)
	if inErrors {
		tolerance *= number(fmt.Sprint(object["stderr"]))
	}
	if !(math.Abs(number(fmt.Sprint(got))-number(args[2])) <= tolerance) {
		ts.Fatalf("%s is %v, want %s within %v", args[1], got, args[2], tolerance)
	}
}

// call runs a command line, split at spaces, in this process.
func call(t *testing.T, stdin, line string) (status int, stdout, stderr string) {
	var out, errOut strings.Builder
	status = run(t.Context(), strings.Fields(line), strings.NewReader(stdin), &out, &errOut)
	return status, out.String(), errOut.String()
}

func decodeLines[T any](t *testing.T, text string) []T {
	t.Helper()
	var objects []T
	for line := range strings.Lines(text) {
		var object T
		if err := json.Unmarshal([]byte(line), &object); err != nil {
			t.Fatalf("%v in %q", err, line)
		}
		objects = append(objects, object)
	}
	return objects
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}
