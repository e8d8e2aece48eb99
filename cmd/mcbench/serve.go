package main

import (
	"fmt"
	"os"
	"os/signal"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/pathwise/pathwise/cmd/internal/serve"
)

func newServeCommand(a *app) *cobra.Command {
	options := serve.Options{OnPage: fitOnPage}
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Answer another program's requests on standard input and output",
		Long: `Serve is the engine behind the Python package, and behind clients in other
languages. It reads requests from standard input and answers on standard output,
several at once. It opens no port. A request has the keys of a trade file, and a
response has the JSON that the command prints. docs/serve.md gives the protocol.

It ends when its input does. Unless that is a terminal, it ignores Ctrl-C, which
is meant for its parent.`,
		Example: `  echo '1 0 {"command": "devices"}' | mcbench serve --finish`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options.Version = readBuild().Version
			if a.service.Stdin != os.Stdin || term.IsTerminal(int(os.Stdin.Fd())) {
				return serve.Serve(cmd.Context(), a.service.Stdin, a.stdout, options)
			}
			signal.Ignore(os.Interrupt)
			signal.Notify(make(chan os.Signal, 1), os.Interrupt) // Windows ends a process that nothing listens for
			in, out, err := serve.ClaimStreams()
			if err != nil {
				return fmt.Errorf("cannot take standard input and output: %w", err)
			}
			return serve.Serve(cmd.Context(), in, out, options)
		},
	}
	cmd.Flags().BoolVar(&options.Finish, "finish", false, "when the input ends, first answer the requests that were read")
	return cmd
}
