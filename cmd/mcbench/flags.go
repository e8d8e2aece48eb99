package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/outfile"
	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

// flagValue is a key as a pflag.Value.
type flagValue struct{ *request.Key }

func (v flagValue) Type() string   { return string(v.Kind) }
func (v flagValue) String() string { return v.Default }

// addFlags gives a command a flag for each key, with its completion in the shell.
func addFlags(cmd *cobra.Command, ks *request.Keys) {
	for _, key := range ks.All() {
		if key.FileOnly {
			continue
		}
		flag := cmd.Flags().VarPF(flagValue{key}, key.Name, "", key.Help)
		switch key.Kind {
		case request.Bool:
			flag.NoOptDefVal = "true"
		case request.File, request.ListOrFile: // which the shell completes by itself
		default:
			if err := cmd.RegisterFlagCompletionFunc(key.Name, complete(key)); err != nil {
				panic(err) // the flag is declared wrongly, whatever the command line
			}
		}
	}
}

// addTradeFlags adds --trade and the request's flags, and makes the command read that file before it runs.
// It returns where the file's name will be.
func (a *app) addTradeFlags(cmd *cobra.Command, r *service.TradeRequest, help string) *string {
	own, path := &request.Keys{}, new(string)
	own.File(path, "trade", help+"; - is standard input")
	addFlags(cmd, own)
	addFlags(cmd, &r.Keys)
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if *path == "" {
			return nil
		}
		return a.service.ReadTradeFile(r, *path)
	}
	return path
}

// checkOutput refuses a file that cannot be written, or that the request reads.
func checkOutput(key, path, tradePath string, r *service.TradeRequest) error {
	for _, input := range append(r.Inputs(), tradePath) {
		if err := outfile.Check(key, path, input, nil); err != nil {
			return err
		}
	}
	return nil
}

// complete offers a key's values, and no files.
func complete(key *request.Key) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		switch {
		case key.Offers == nil:
			return nil, cobra.ShellCompDirectiveNoFileComp
		case key.Kind == request.List:
			return completeList(key, typed), cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
		}
		return key.Offers(), cobra.ShellCompDirectiveNoFileComp
	}
}

// completeList completes the last item of a list with each name that it lacks.
func completeList(key *request.Key, typed string) (offers []string) {
	before, suffix := typed[:strings.LastIndexAny(typed, ",;")+1], ""
	if key.TakesPairs() {
		suffix = "="
	}
	for _, name := range key.Offers() {
		listed := func(item string) bool { return item == name || strings.HasPrefix(item, name+"=") }
		if !slices.ContainsFunc(request.SplitList(before), listed) {
			offers = append(offers, before+name+suffix)
		}
	}
	return offers
}

// checkPlot refuses a name, if there is one, that is no picture's.
func checkPlot(path string) error {
	if err := report.CheckFigureName(path); err != nil && path != "" {
		return request.Errorf("plot", "--plot is %.60q, %w", path, err)
	}
	return nil
}
