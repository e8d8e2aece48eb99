package serve

import (
	"cmp"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

type registriesJSON struct {
	Protocol   int                   `json:"protocol"`
	Version    string                `json:"version"`
	Models     []service.ModelJSON   `json:"models"`
	Products   []service.ProductJSON `json:"products"`
	IndexTerms []service.TermJSON    `json:"index_terms"`
	AssetKeys  []keyJSON             `json:"asset_keys"`
	Commands   map[string][]keyJSON  `json:"commands"`
}

type keyJSON struct {
	Name    string   `json:"name"`
	Kind    string   `json:"kind"`
	Default string   `json:"default"`
	Help    string   `json:"help"`
	Choices []string `json:"choices"`
	Pairs   bool     `json:"pairs"`
}

var kindNames = map[request.Kind]string{
	request.Bool: "bool", request.Number: "number", request.Whole: "whole", request.Name: "name", request.Date: "date", request.Time: "time",
	request.URL: "url", request.File: "file", request.List: "list", request.Matrix: "matrix", request.Curve: "curve", request.ListOrFile: "list-or-file",
	request.NumberOrPercent: "number-or-percent",
}

func newDescribe() job {
	return job{keys: &request.Keys{}, run: func(c *call) (any, error) {
		products, err := service.Products()
		if err != nil {
			return nil, err
		}
		r := registriesJSON{
			Protocol: Protocol, Version: c.Version, Models: service.Models(), Products: products, IndexTerms: service.IndexTerms(),
			AssetKeys: describeKeys(service.AssetKeys()), Commands: map[string][]keyJSON{},
		}
		for name, newJob := range commands() {
			r.Commands[name] = describeKeys(newJob().keys)
		}
		return r, nil
	}}
}

func describeKeys(ks *request.Keys) []keyJSON {
	list := []keyJSON{}
	for _, key := range ks.All() {
		k := keyJSON{Name: key.Name, Kind: cmp.Or(kindNames[key.Kind], "name"), Default: key.Default, Help: key.Help, Choices: []string{}, Pairs: key.TakesPairs()}
		if key.Kind == request.Whole && key.Default == "0" { // which stands for not given
			k.Default = ""
		}
		if key.Offers != nil && !k.Pairs && key.Name != "device" { // the devices differ between machines
			k.Choices = append(k.Choices, key.Offers()...)
		}
		list = append(list, k)
	}
	return list
}
