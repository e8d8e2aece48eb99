package main

import (
	"cmp"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by a release build: go build -ldflags "-X main.version=v1.2.3".
var version string

type buildJSON struct {
	Version  string `json:"version"`
	Revision string `json:"revision,omitempty"`
	Modified bool   `json:"modified,omitempty"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func readBuild() buildJSON {
	b := buildJSON{Version: version, Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
	if info, ok := debug.ReadBuildInfo(); ok {
		b.Version = cmp.Or(b.Version, info.Main.Version)
		for _, setting := range info.Settings {
			switch setting.Key {
			case "vcs.revision":
				b.Revision = setting.Value
			case "vcs.modified":
				b.Modified = setting.Value == "true"
			}
		}
	}
	b.Version = cmp.Or(b.Version, "(devel)")
	return b
}

func newVersionCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version, and what built it",
		Example: "  mcbench version",
		RunE: func(*cobra.Command, []string) error {
			b := readBuild()
			line := "mcbench " + b.Version + ", " + b.Go + ", " + b.Platform
			if b.Revision != "" {
				line += ", commit " + b.Revision[:min(len(b.Revision), 12)]
			}
			if b.Modified {
				line += " with changes"
			}
			var p page
			p.row(line)
			return show(a, &p, b)
		},
	}
}
