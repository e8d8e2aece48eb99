package main

import (
	"cmp"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/device"
	"github.com/pathwise/pathwise/device/cluster"
)

func newWorkerCommand(a *app) *cobra.Command {
	var flags service.DeviceSpec
	var server string
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Lend this machine to a cluster",
		Long: `Worker runs tasks for every command that is given the same server as its
--device. The server is "nats-server -js", 2.9 or later. The results have the
bits of a local run, whichever workers take part. With a NATS cluster of three
servers, a job outlasts the loss of one; list them all, with commas.

A worker must reach the server at its start, and after that outlasts any outage.
On SIGTERM it finishes its tasks and ends with status 0. It logs to standard error.`,
		Example: `  mcbench worker --server nats://127.0.0.1:4222
  mcbench worker --server nats://a.example.com:4222,nats://b.example.com:4222,nats://c.example.com:4222
  mcbench worker --server tls://queue.example.com:4222 --nats-creds worker.creds --device cuda:0`,
	}
	ks := &request.Keys{}
	ks.Text(&server, request.URL, "server", "nats://HOST:PORT or tls://HOST:PORT, or several with commas (default $NATS_URL)", nil)
	flags.DeclareDevice(ks, `auto, cpu, or a name from "mcbench devices" (default auto)`)
	addFlags(cmd, ks)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		url := cmp.Or(a.service.Secrets.Reveal(server), os.Getenv("NATS_URL"))
		switch {
		case url == "":
			return usagef("--server is missing, must be nats://HOST:PORT")
		case service.IsCluster(flags.Name):
			return usagef("--device is a cluster, must be a device of this machine; the cluster is --server")
		}
		signal.Notify(a.drain, syscall.SIGTERM) // Ctrl-C stays as quick as elsewhere
		options := flags.Login.Options()
		if options.Log = slog.New(slog.NewTextHandler(a.stderr, nil)); a.json {
			options.Log = slog.New(slog.NewJSONHandler(a.stderr, nil))
		}
		err := a.withDevice(cmd.Context(), flags, func(d device.Device) error {
			return service.BlameAddress("server", cluster.Serve(cmd.Context(), url, d, options))
		})
		if signal.Stop(a.drain); err == nil && len(a.drain) == 0 {
			return cmd.Context().Err()
		}
		return err
	}
	return cmd
}
