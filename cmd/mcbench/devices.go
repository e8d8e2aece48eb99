package main

import (
	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/service"
)

func newDevicesCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "devices",
		Short:   "List the devices, and why one is missing",
		Example: "  mcbench devices",
		RunE: func(*cobra.Command, []string) error {
			devices := service.Devices()
			var p page
			p.row("DEVICE", "STATUS", "DESCRIPTION")
			for _, d := range devices {
				switch {
				case !d.Available:
					p.row(d.Name, "missing", d.Description+": "+d.Reason)
				case d.Default:
					p.row(d.Name, "available (auto)", d.Description)
				default:
					p.row(d.Name, "available", d.Description)
				}
			}
			return show(a, &p, devices...)
		},
	}
}
