package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/device"
)

type deviceJSON struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Available   bool   `json:"available"`
	Default     bool   `json:"default"`
	Reason      string `json:"reason,omitempty"`
}

func newDevicesCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "devices",
		Short:   "List the devices, and why one is missing",
		Example: "  mcbench devices",
		RunE: func(*cobra.Command, []string) error {
			var list []deviceJSON
			var p page
			p.row("DEVICE", "STATUS", "DESCRIPTION")
			for _, info := range device.List() {
				d := deviceJSON{Name: info.Name, Description: info.Description, Available: info.Missing == nil}
				switch {
				case !d.Available:
					d.Reason = info.Missing.Error()
					p.row(d.Name, "missing", d.Description+": "+d.Reason)
				case !slices.ContainsFunc(list, func(d deviceJSON) bool { return d.Default }):
					d.Default = true
					p.row(d.Name, "available (auto)", d.Description)
				default:
					p.row(d.Name, "available", d.Description)
				}
				list = append(list, d)
			}
			return show(a, &p, list...)
		},
	}
}

func completeDevices(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return append([]string{"auto", "cpu"}, presentDevices()...), cobra.ShellCompDirectiveNoFileComp
}
