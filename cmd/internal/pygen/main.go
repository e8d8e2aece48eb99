// Pygen writes the Python package's classes and signatures from the registries of models, products and keys.
//
//	go generate ./cmd/internal/pygen
package main

import (
	"log"
	"os"
	"path/filepath"
)

//go:generate go run .

// folder is the Python package, from this one.
const folder = "../../../python/pathwise"

func main() {
	files, err := generate()
	if err != nil {
		log.Fatal(err)
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o644); err != nil {
			log.Fatal(err)
		}
	}
}

// generate returns the text of each file by its name.
func generate() (map[string]string, error) {
	r, err := readRegistries()
	if err != nil {
		return nil, err
	}
	return map[string]string{
		"_models.py":   modelsFile(),
		"_products.py": productsFile(r),
		"_assets.py":   assetsFile(r),
		"_api.py":      functionsFile(r),
	}, nil
}
