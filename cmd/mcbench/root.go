package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

// commands are in the order of the help page.
var commands = []struct {
	name string
	make func(*app) *cobra.Command
}{
	{"price", newPriceCommand}, {"simulate", newSimulateCommand}, {"calibrate", newCalibrateCommand}, {"quotes", newQuotesCommand},
	{"hedge", newHedgeCommand}, {"bench", newBenchCommand}, {"worker", newWorkerCommand}, {"serve", newServeCommand},
	{"models", newModelsCommand}, {"products", newProductsCommand}, {"devices", newDevicesCommand}, {"selftest", newSelftestCommand},
	{"kernel", newKernelCommand}, {"version", newVersionCommand},
}

// commandsFor returns the command that a call begins with, or else all. To make their flags and help takes longer than a short job.
func commandsFor(a *app, args []string) (made []*cobra.Command) {
	for _, c := range commands {
		if len(args) > 0 && args[0] == c.name {
			return []*cobra.Command{c.make(a)}
		}
	}
	for _, c := range commands {
		made = append(made, c.make(a))
	}
	return made
}

func init() { cobra.EnableCommandSorting = false }

func (a *app) execute(ctx context.Context, args []string) error {
	root, started := newRootCommand(a, args), false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	args = a.service.Secrets.HideArguments(args, "--device", "--server")
	root.SetArgs(args) // never nil, with which cobra would read os.Args
	cmd, err := root.ExecuteContextC(ctx)
	_, noModel := errors.AsType[service.NoModelError](err)
	switch {
	case noModel:
		return seeHelp(cmd, err)
	case err == nil || started, errors.As(err, new(*request.Failure)): // a flag may read a file
		return cmp.Or(err, a.writeError()) // cobra drops the errors of its own writes
	case cmd == root && strings.HasPrefix(err.Error(), "unknown command"):
		return usagef("%w; the commands are %s", err, subcommandNames(root))
	}
	return usage(err)
}

func newRootCommand(a *app, args []string) *cobra.Command {
	root := &cobra.Command{
		Use:   "mcbench",
		Short: "Price options by Monte Carlo, and fit models to quotes",
		Long: `mcbench prices options by Monte Carlo, and fits volatility models to quotes.
The same seed gives the same price on any device and any number of threads.

Times are years, rates are continuously compounded, and rates and volatilities
are decimals: 0.05, not 5.`,
		Example: `  # Fit Bates to the DAX surface, then price a barrier option on the fit.
  mcbench price --quotes examples/dax-2002-07-05.csv --model bates --maturity 1 \
    --product barrier --terms type=call,strike=4500,barrier=3600,kind=down-out,monitoring=252

  # Price a call from given parameters.
  mcbench price --model black-scholes --params sigma=0.2 --spot 100 --rate 0.05 --maturity 1 --strike 100`,
		Version:       readBuild().Version,
		SilenceErrors: true, SilenceUsage: true, DisableSuggestions: true,
	}
	root.SetOut(a.console)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(explainFlagError)
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print JSON, one object a line")
	for _, cmd := range commandsFor(a, args) {
		cmd.Flags().SortFlags = false
		if cmd.Args == nil {
			cmd.Args, cmd.ValidArgsFunction = noArguments, cobra.NoFileCompletions
		}
		root.AddCommand(cmd)
	}

	// Cobra's own two commands answer a wrong call with a help page and status 0.
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error { _, _, err := root.Find(args); return err }
		case "completion":
			cmd.Args = cobra.ArbitraryArgs
			cmd.RunE = func(_ *cobra.Command, args []string) error {
				return usagef("shell is %q, must be one of %s", strings.Join(args, " "), subcommandNames(cmd))
			}
		}
	}
	return root
}

func subcommandNames(parent *cobra.Command) string {
	var names []string
	for _, cmd := range parent.Commands() {
		if cmd.IsAvailableCommand() {
			names = append(names, cmd.Name())
		}
	}
	return strings.Join(names, ", ")
}

func noArguments(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes flags only, not %.60q; quote a list that holds spaces", cmd.Name(), args[0])
	}
	return nil
}

func explainFlagError(cmd *cobra.Command, err error) error {
	bad, ok := errors.AsType[*pflag.InvalidValueError](err)
	switch {
	case !ok:
		return seeHelp(cmd, err)
	case request.IsWrong(bad.Unwrap()), errors.As(err, new(*request.Failure)):
		return bad.Unwrap()
	}
	return fmt.Errorf("--%s is %.60q, must be true or false", bad.GetFlag().Name, bad.GetValue()) // the flags that are no keys are switches
}

func seeHelp(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
}
