package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/device/cuda"
	"github.com/pathwise/pathwise/internal/conformance"
)

type checkJSON struct {
	Device  string  `json:"device"`
	Check   string  `json:"check"`
	OK      bool    `json:"ok"`
	Seconds float64 `json:"seconds"`
	Error   string  `json:"error,omitempty"`
}

func newSelftestCommand(a *app) *cobra.Command {
	var flags service.DeviceSpec
	cmd := &cobra.Command{
		Use:   "selftest",
		Short: "Check every device against the portable one, bit for bit",
		Long: `Selftest runs the same programs on every device here and on the portable
interpreter, and compares the results bit for bit. It prints a line for each
check, and ends with status 1 if any fails, or if there is a GPU that cannot be
used. On a GPU the first run takes a minute or so, to compile the kernels.`,
		Example: "  mcbench selftest\n  mcbench selftest --device cpu --threads 2",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.selftest(cmd.Context(), flags, conformance.Checks())
		},
	}
	ks := &request.Keys{}
	flags.DeclareDevice(ks, "the one device to check (default all that are here)")
	addFlags(cmd, ks)
	return cmd
}

func (a *app) selftest(ctx context.Context, flags service.DeviceSpec, checks []conformance.Check) error {
	names := []string{flags.Name}
	var unusable error
	if flags.Name == "" {
		names, unusable = service.PresentDevices(), a.explainMissingGPU()
	}
	bar := a.Begin("checking")
	defer bar.Stop()
	table := stream{fmt.Sprintf("%%-6s  %%-%ds  %%s", deviceWidth(names)), []any{"RESULT", "DEVICE", "CHECK"}}
	var done, failed int64
	for _, name := range names {
		flags.Name = name
		err := a.withDevice(ctx, flags, func(d device.Device) error {
			for _, check := range checks {
				began := time.Now()
				err := check.Run(ctx, d)
				if ctx.Err() != nil {
					return ctx.Err()
				}
				result := checkJSON{Device: d.Name(), Check: check.Name, OK: err == nil, Seconds: time.Since(began).Seconds()}
				verdict, detail := "ok", check.Name
				if err != nil {
					failed++
					result.Error = err.Error()
					verdict, detail = "FAIL", check.Name+": "+result.Error
				}
				if err := show(a, table.row(verdict, result.Device, detail), result); err != nil {
					return err
				}
				done++
				bar.Set(done, int64(len(names)*len(checks)))
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %s failed", failed, words.Counted(done, "check"))
	}
	return unusable
}

// explainMissingGPU keeps a card's owner from taking a test of the CPU for one
// of the card. It returns an error if there is a card that does not work.
func (a *app) explainMissingGPU() (unusable error) {
	var absences []string
	present := false
	for _, info := range device.List() {
		switch {
		case strings.HasPrefix(info.Name, "cpu"):
		case info.Missing == nil:
			present = present || info.Auto
		case errors.Is(info.Missing, cuda.ErrAbsent), errors.Is(info.Missing, errors.ErrUnsupported):
			absences = append(absences, info.Name+": "+info.Missing.Error())
		default:
			unusable = fmt.Errorf("%s cannot be used: %w", info.Name, info.Missing)
		}
	}
	if !present && unusable == nil {
		a.Warn("no GPU is checked: " + strings.Join(absences, "; "))
	}
	return unusable
}
