package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/internal/conformance"
)

func TestErrorsAreOneLine(t *testing.T) {
	dir := t.TempDir()
	const (
		price = "price " + heston + " --spot 100 --maturity 1 --strike 100 "
		// These name a file that is not there, so status 2 shows that the flags were checked first.
		quotes    = "price --quotes absent.csv --model heston --maturity 1 --strike 100 "
		calibrate = "calibrate absent.csv --model heston "
		book      = "price --book absent.csv "
	)
	for _, c := range []struct {
		status     int
		line, want string
	}{
		{2, "prise --model heston", `unknown command "prise"`},
		{2, "help prise", `unknown command "prise"`},
		{2, "completion csh", `shell is "csh"`},
		{2, "models extra", `not "extra"`},
		{2, "models --json=maybe", "must be true or false"},
		{2, "price", "one of --params"},
		{2, "price --geeks", "unknown flag: --geeks"},
		{2, "price --spot", "needs an argument"},
		{2, "price --params sigma=0.2", "--model is required"},
		{2, "price " + heston + " --maturity 1 --strike 1", "--spot is required"},
		{2, "price " + heston + " --spot 1 --strike 1", "--maturity is required"},
		{2, "price " + heston + " --spot 1 --maturity 1", "no value for the term strike"},
		{2, "price --model heston --params v0=1 --spot 1", "no value for kappa, theta, xi, rho"},
		{2, "price --model black-scholes --params sigma=-1", "sigma is -1, must be in"},
		{2, "price --params sigma=NaN", `sigma is "NaN", must be a finite number`},
		{2, "price --params sigma=0,2", "decimal point"},
		{2, "price --params sigma", "must be name=value"},
		{2, price + "--params eta=1", `unknown parameter "eta"`},
		{2, price + "--params RHO=0", "rho is given twice"},
		{2, price + "--model sabr", `--model is "sabr", must be one of`},
		{2, price + "--product swap", `--product is "swap"`},
		{2, price + "--method magic", `--method is "magic"`},
		{2, price + "--scheme memory", "scheme"},
		{2, price + "--terms colour=red", `unknown term "colour"`},
		{2, price + "--terms strike=90", "strike is 100, but the terms say"},
		{2, price + "--terms type=call --type put", "type is put, but the terms say"},
		{2, price + "--type straddle", "straddle"},
		{2, price + "--paths 0", `--paths is "0", must be a whole number in [2, `},
		{2, price + "--paths 1e13", "--paths"},
		{2, price + "--paths 2.5", "--paths"},
		{2, price + "--steps 0", "--steps"},
		{2, price + "--threads 0", "--threads"},
		{2, price + "--seed -1", "--seed"},
		{2, price + "--spot Inf", "--spot"},
		{2, price + "--spot -1", "spot is -1"},
		{2, price + "--rate 5", "rate is 5"},
		{2, price + "--maturity -1", "maturity is -1"},
		{2, price + "--precision half", `--precision is "half"`},
		{2, price + "--device=", "must not be empty"},
		{2, price + "--device tpu", `device is "tpu"`},
		{2, price + "--device cpu:mmx", "mmx"},
		{2, price + "--fit fit.json --quotes q.csv", "--fit and --quotes"},
		{2, price + "--weights equal", "--weights shapes a fit, so it needs --quotes"},
		{2, price + "--quotes q.csv --fix kappa=1", "--params and --fix both hold kappa"},
		{2, price + "--quotes q.csv --penalty 1", "--penalty needs something to stay near"},
		{2, price + "--expiry 2030-01-01", "needs --quotes"},
		{2, quotes + "--product asian --terms fixings=2 --method cos", "european options only"},
		{2, quotes + "--terms colour=red", "unknown term"},
		{2, quotes + "--scheme memory", "scheme"},
		{2, quotes + "--date 1/2/2024", "--date"},
		{2, quotes + "--columns flavour=K", "flavour"},
		{2, "price --quotes - --book - --model heston", "only one"},
		{2, book + "--params zeta=1", "unknown parameter"},
		{2, book + "--maturity -1", "maturity is -1"},
		{2, book + "--strike -1", "strike is -1"},
		{2, book + "--spot 0", "spot is 0"},
		{2, "calibrate --model heston", "needs a file"},
		{2, "calibrate a.csv", "--model is required"},
		{2, calibrate + "b.csv", "one file"},
		{2, calibrate + "--model bates,heston", "heston is given twice"},
		{2, calibrate + "--model sabr", `"sabr" must be one of`},
		{2, calibrate + "--population 0", "--population"},
		{2, calibrate + "--generations 0", "--generations"},
		{2, calibrate + "--optimizer newton", "--optimizer"},
		{2, calibrate + "--objective delta", "--objective"},
		{2, calibrate + "--weights volume", "--weights"},
		{2, calibrate + "--method cos", "--method"},
		{2, calibrate + "--holdout 20", "below 1"},
		{2, calibrate + "--start lambda=1", `--start has the unknown parameter "lambda"`},
		{2, calibrate + "--model bates --fix sigma=1", `--fix has the unknown parameter "sigma"`},
		{2, calibrate + "--bounds eta=0:1", `--bounds has the unknown parameter "eta"`},
		{2, calibrate + "--bounds kappa=5", "two finite numbers"},
		{2, calibrate + "--bounds kappa=5:1", "lower end first"},
		{2, calibrate + "--fix rho=2", "rho is 2"},
		{2, calibrate + "--bounds rho=-2:0", "rho"},
		{2, calibrate + "--method averaged", "averaged"},
		{2, "calibrate absent.csv --model merton,black-scholes --feller", "Feller"},
		{2, calibrate + "--penalty -1", "penalty is -1"},
		{2, calibrate + "--warm -", "must be a file"},
		{2, calibrate + "--report -", "must be a file"},
		{2, calibrate + "--report a --out ./a", "would both write"},
		{2, calibrate + "--rate 5", "rate is 5"},
		{2, calibrate + "--out -", "must be a file"},
		{2, "bench --paths 0", "--paths"},

		{1, price + "--device cuda:99", "device cuda:99"},
		{1, price + "--device cuda:99 --method exact", "device cuda:99"},
		{1, "bench --device cuda:99", "device cuda:99"},
		{1, "selftest --device cuda:99", "device cuda:99"},
		{1, quotes, "absent.csv"},
		{1, calibrate, "absent.csv"},
		{1, book, "absent.csv"},
		{1, "price --book -", "standard input: is empty"},
		{1, "price --book .", "directory"},
		{1, "price --book ../../LICENSE", "no header row"},
		{1, "price --fit absent\x1b[31m.json", "absent[31m.json"},
		{1, "price --fit " + dax, "not a saved fit"},
		{1, "calibrate ../../LICENSE --model heston", "no header row"},
		{1, calibrate + "--out " + filepath.Join(dir, "nowhere", "fit.json"), "nowhere"},
		{1, calibrate + "--report " + filepath.Join(dir, "nowhere", "fit.html"), "nowhere"},
		{1, calibrate + "--warm gone.json", "gone.json"},
		{1, calibrate + "--out " + dir, dir},
		{1, calibrate + "--out " + filepath.Join(dir, "fit.json"), "absent.csv"},
	} {
		status, stdout, stderr := call(t, "", c.line)
		if status != c.status || stdout != "" || !strings.HasPrefix(stderr, "mcbench: ") ||
			strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, c.want) {
			t.Errorf("%s\nstatus %d, stdout %q, stderr %q\nwant status %d and %q", c.line, status, stdout, stderr, c.status, c.want)
		}
	}
	if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
		t.Errorf("files left behind: %v, %v", left, err)
	}
}

// writerFunc is an io.Writer.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

const smallBook = "price --book - --model black-scholes --params sigma=0.2 --spot 100 --maturity 1 --paths 100"

func TestFullOutputIsAFailure(t *testing.T) {
	full := writerFunc(func([]byte) (int, error) { return 0, syscall.ENOSPC })
	for _, line := range []string{"version", "models --json", "--help", "completion zsh", smallBook} {
		var stderr strings.Builder
		stdin := strings.NewReader("strike\n" + strings.Repeat("100\n", longBook))
		status := run(t.Context(), strings.Fields(line), stdin, full, &stderr)
		if want := "mcbench: cannot write to standard output: " + syscall.ENOSPC.Error() + "\n"; status != 1 || stderr.String() != want {
			t.Errorf("%s: status %d, stderr %q", line, status, stderr.String())
		}
	}
}

// stalled is an input that is interrupted while it waits for ever.
type stalled struct{ interrupt func() }

func (s stalled) Read([]byte) (int, error) {
	s.interrupt()
	select {}
}

func TestInterrupt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check := func(ctx context.Context, line string, stdin io.Reader, stdout io.Writer) {
		var stderr strings.Builder
		if status := run(ctx, strings.Fields(line), stdin, stdout, &stderr); status != statusInterrupted || stderr.String() != "mcbench: interrupted\n" {
			t.Errorf("%s: status %d, stderr %q", line, status, stderr.String())
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	check(ctx, "calibrate - --model heston --out "+filepath.Join(dir, "fit.json"), stalled{cancel}, io.Discard)
	check(ctx, "calibrate "+dax+" --model heston --out "+filepath.Join(dir, "fit.json"), nil, io.Discard)
	check(ctx, "price "+heston+" --spot 1 --strike 1 --maturity 1 --paths 1e12", nil, io.Discard)
	if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
		t.Errorf("files left behind: %v, %v", left, err)
	}

	// The first row comes out while the second, which would take hours, is under way.
	ctx, cancel = context.WithCancel(t.Context())
	first := writerFunc(func(p []byte) (int, error) { cancel(); return len(p), nil })
	check(ctx, smallBook+" --paths 1e12", strings.NewReader("strike,method\n100,exact\n100,mc\n"), first)
}

func TestSelftestReportsAFailedCheck(t *testing.T) {
	var stdout strings.Builder
	a := newApp(nil, &stdout, io.Discard)
	err := a.selftest(t.Context(), service.DeviceSpec{Name: "cpu:go"}, []conformance.Check{
		{Name: "first", Run: func(context.Context, device.Device) error { return errors.New("lane 3\ndiffers") }},
		{Name: "second", Run: func(context.Context, device.Device) error { return nil }},
	})
	want := "RESULT  DEVICE      CHECK\nFAIL    cpu:go      first: lane 3 differs\nok      cpu:go      second\n"
	if err == nil || err.Error() != "1 of 2 checks failed" || stdout.String() != want {
		t.Errorf("error %v, output\n%s", err, stdout.String())
	}
}
