package serve

import (
	"cmp"
	"time"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

type pathsJSON struct {
	Spot     arrayJSON  `json:"spot"`
	Variance *arrayJSON `json:"variance,omitempty"`
}

type simulationJSON struct {
	service.SimulationJSON
	Seconds float64   `json:"seconds"` // of making the paths, without sending them
	Time    arrayJSON `json:"time"`
	pathsJSON
	Assets service.ByAsset[pathsJSON] `json:"assets,omitempty"`
}

func newSimulate() job {
	r, withVariance := service.NewSimulateRequest(), true
	r.Keys.Bool(&withVariance, "variance", "also return the variance along the paths")
	r.Keys.Lookup("variance").Default = "true"
	return tradeJob(&r.TradeRequest, func(c *call) (any, error) {
		var result simulationJSON
		err := c.service.Simulate(c.ctx, r, func(s *service.Simulator) (err error) {
			w := pathWriter{call: c, paths: cmp.Or(r.Paths(), service.DefaultPaths), times: int64(len(s.Times)), withVariance: withVariance}
			result, err = w.run(s)
			return err
		})
		if err != nil {
			return nil, err
		}
		return result, nil
	})
}

// pathWriter sends paths as they are made, so that it holds few of them.
type pathWriter struct {
	call         *call
	paths, times int64
	withVariance bool
	sending      time.Duration
	columns      []pathColumn // in the order of [pathWriter.add]
}

// pathColumn is an array of the result, and its values that have not been sent.
type pathColumn struct {
	offset int64
	piece  []byte
}

func (w *pathWriter) run(s *service.Simulator) (result simulationJSON, err error) {
	result.Time, result.pathsJSON = w.call.data.hold(s.Times), w.reserve()
	if s.Basket != nil {
		for _, a := range s.Basket.Assets {
			result.Assets = append(result.Assets, service.Named[pathsJSON]{Name: a.Name, Value: w.reserve()})
		}
	}
	if most := maxData / (8 * w.times * int64(len(w.columns))); w.paths >= most {
		return result, request.Errorf("paths", "--paths is %d, must be under %d for these times: a response holds at most %d GiB", w.paths, most, maxData>>30)
	}
	began := time.Now()
	result.SimulationJSON, err = s.Run(w.call.ctx, w.paths, s.Times, w.add)
	result.Content, result.Seconds = "paths", (time.Since(began) - w.sending).Seconds()
	return result, err
}

func (w *pathWriter) reserve() pathsJSON {
	column := func() arrayJSON {
		a := w.call.data.reserve(w.paths, w.times)
		w.columns = append(w.columns, pathColumn{offset: a.Place.Offset})
		return a
	}
	arrays := pathsJSON{Spot: column()}
	if w.withVariance {
		arrays.Variance = new(column())
	}
	return arrays
}

func (w *pathWriter) add(p service.PathJSON) error {
	next := 0
	put := func(spot, variance []float64) {
		w.columns[next].piece, next = appendValues(w.columns[next].piece, spot), next+1
		if w.withVariance {
			w.columns[next].piece, next = appendValues(w.columns[next].piece, variance), next+1
		}
	}
	put(p.Spot, p.Variance)
	for _, a := range p.Assets {
		put(a.Value.Spot, a.Value.Variance)
	}
	if len(w.columns[0].piece) < 8*pieceValues && p.Path < w.paths {
		return nil
	}
	began := time.Now()
	defer func() { w.sending += time.Since(began) }()
	for i, column := range w.columns {
		if err := w.call.sendPiece(column.offset, column.piece); err != nil {
			return err
		}
		w.columns[i] = pathColumn{column.offset + int64(len(column.piece)), column.piece[:0]}
	}
	return nil
}
