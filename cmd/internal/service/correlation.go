package service

import (
	"errors"
	"math"
	"strings"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/pricer"
)

// correlation returns the matrix of so many assets.
type correlation func(assets int) [][]float64

func (s *spec) declareCorrelation(ks *request.Keys) {
	ks.Add(request.Key{
		Name: "correlation", Kind: request.Matrix, Help: "of a trade file's assets: one number for all pairs, or rows such as 1/0.5,0.5/1",
		Parse: func(text string) (err error) {
			s.correlation, err = parseCorrelation(text)
			return err
		},
	})
}

// parseCorrelation leaves the checks of a matrix to the library, which knows the assets' names.
func parseCorrelation(text string) (correlation, error) {
	if !strings.ContainsAny(text, "/;") {
		rho, err := request.ParseNumber(text)
		if err != nil || math.Abs(rho) > 1 {
			return nil, errors.New("must be a number in [-1, 1], or a matrix")
		}
		return func(assets int) [][]float64 { return pricer.EqualCorrelation(assets, rho) }, nil
	}
	matrix := [][]float64{}
	for i, row := range request.SplitList(text) {
		matrix = append(matrix, nil)
		for j, cell := range strings.Split(row, "/") {
			x, err := request.ParseCell(cell, i, j)
			if err != nil {
				return nil, err
			}
			matrix[i] = append(matrix[i], x)
		}
	}
	return func(int) [][]float64 { return matrix }, nil
}
