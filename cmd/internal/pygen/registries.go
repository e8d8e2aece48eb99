package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/serve"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

// registries are the server's answer to describe, so the package has exactly the keys that the server takes.
type registries struct {
	Products   []service.ProductJSON `json:"products"`
	IndexTerms []service.TermJSON    `json:"index_terms"`
	AssetKeys  []key                 `json:"asset_keys"`
	Commands   map[string][]key      `json:"commands"`
}

type key struct {
	Name, Kind, Default, Help string
	Pairs                     bool
}

func readRegistries() (registries, error) {
	var out strings.Builder
	in := strings.NewReader(`1 0 {"command":"describe"}` + "\n")
	if err := serve.Serve(context.Background(), in, &out, serve.Options{Finish: true}); err != nil {
		return registries{}, err
	}
	_, answer, _ := strings.Cut(out.String(), "\n1 0 ")
	var response struct{ Result registries }
	if err := json.Unmarshal([]byte(answer), &response); err != nil || response.Result.Commands == nil {
		return registries{}, fmt.Errorf("the server answers describe with %.200q", answer)
	}
	return response.Result, nil
}
