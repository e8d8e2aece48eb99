package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"io"
	"strconv"

	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/sheet"
	"github.com/pathwise/pathwise/pricer"
)

// writePaths writes each path as it comes, and keeps none.
func (c *simulateCommand) writePaths(ctx context.Context, to io.Writer) error {
	w, times := bufio.NewWriterSize(to, 1<<16), c.simulator.Times
	write := csvWriter(w, times, c.simulator.Basket)
	if c.json {
		encoder := json.NewEncoder(w)
		write = func(p service.PathJSON) error { return encoder.Encode(p) }
	}
	err := c.simulate(ctx, c.outPath, "paths", cmp.Or(c.request.Paths(), service.DefaultPaths), times, func(p service.PathJSON) error {
		return cmp.Or(write(p), ctx.Err())
	})
	return cmp.Or(err, w.Flush()) // after a failure too, so that the last line is whole
}

// csvWriter returns what writes a path's rows, after the header if it is the first.
func csvWriter(w io.Writer, times []float64, basket *pricer.Basket) func(service.PathJSON) error {
	cells := make([]string, len(times))
	for i, t := range times {
		cells[i] = "," + string(sheet.AppendNumber(nil, t)) + ","
	}
	text := csvHeader(basket)
	return func(p service.PathJSON) error {
		for i, cell := range cells {
			text = append(strconv.AppendInt(text, p.Path, 10), cell...)
			text = append(sheet.AppendNumber(text, p.Spot[i]), ',')
			text = sheet.AppendNumber(text, p.Variance[i])
			for _, a := range p.Assets {
				text = sheet.AppendNumber(append(text, ','), a.Value.Spot[i])
				text = sheet.AppendNumber(append(text, ','), a.Value.Variance[i])
			}
			text = append(text, '\n')
		}
		_, err := w.Write(text)
		text = text[:0]
		return err
	}
}

// csvHeader takes a basket or nil.
func csvHeader(basket *pricer.Basket) []byte {
	names := []string{"path", "time", "spot", "variance"}
	if basket != nil {
		for _, a := range basket.Assets {
			names = append(names, "spot_"+a.Name, "variance_"+a.Name)
		}
	}
	var text bytes.Buffer
	_ = csv.NewWriter(&text).WriteAll([][]string{names}) // a buffer does not fail
	return text.Bytes()
}
