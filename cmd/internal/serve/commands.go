package serve

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/cmd/internal/words"
)

// job is a command that waits for the values of its keys.
type job struct {
	keys       *request.Keys
	trade      *service.TradeRequest // nil unless a trade file can make the request
	tradePath  *string
	takeArrays func(service.Arrays) error // nil if it takes none
	// run returns the result, or nil if there is none.
	run func(*call) (any, error)
}

// commands is a function because describe lists them all.
func commands() map[string]func() job {
	return map[string]func() job{
		"price": newPrice, "book": newBook, "calibrate": newCalibrate, "draw": newDraw, "quotes": newQuotes,
		"simulate": newSimulate, "hedge": newHedge, "implied-vol": newImpliedVol, "devices": newDevices, "describe": newDescribe,
	}
}

func tradeJob(r *service.TradeRequest, run func(*call) (any, error)) job {
	j := job{keys: &r.Keys, trade: r, tradePath: new(string), run: run}
	r.Keys.File(j.tradePath, "trade", "a YAML or JSON file with the keys that are not given")
	return j
}

func (c *call) answer() (any, error) {
	all := commands()
	if all[c.command] == nil {
		return nil, protocolError{fmt.Errorf("command is %.40q, must be one of %s, cancel", c.command, words.Join(slices.Sorted(maps.Keys(all))))}
	}
	j := all[c.command]()
	if len(c.arrays) > 0 && j.takeArrays == nil {
		return nil, protocolError{fmt.Errorf("%s takes no arrays", c.command)}
	}
	c.known, j.keys.Files = j.keys, request.Files{Sent: c.files, Memo: &c.memo}
	if err := c.setKeys(j); err != nil {
		return nil, err
	}
	return j.run(c)
}

func (c *call) setKeys(j job) (err error) {
	if j.trade == nil {
		err = c.service.SetKeys(j.keys, c.keys)
	} else {
		err = c.service.SetTradeKeys(j.trade, c.keys)
	}
	if err == nil && len(c.arrays) > 0 {
		err = j.takeArrays(c.arrays)
	}
	if err != nil || j.trade == nil || *j.tradePath == "" {
		return err
	}
	return c.service.ReadTradeFile(j.trade, *j.tradePath)
}

// needQuotes is for the commands whose file is an argument on the command line.
func needQuotes(ks *request.Keys, path *string, run func(*call) (any, error)) job {
	ks.File(path, "quotes", "a file of option quotes")
	return job{keys: ks, run: func(c *call) (any, error) {
		if *path == "" {
			return nil, request.Wrong("quotes", service.MissingError("quotes"))
		}
		return run(c)
	}}
}

type dayJSON struct {
	service.DayJSON
	List []service.QuoteJSON `json:"list"`
}

func newQuotes() job {
	r := service.NewQuotesRequest()
	return needQuotes(&r.Keys, &r.Path, func(c *call) (any, error) {
		days, err := c.service.Quotes(r)
		if err != nil {
			return nil, err
		}
		list := []dayJSON{}
		for i, day := range days.JSON() {
			list = append(list, dayJSON{day, days[i : i+1].List()})
		}
		return list, nil
	})
}

type outcomeJSON struct {
	service.HedgeJSON
	Profits arrayJSON `json:"profits"`
}

func newHedge() job {
	r := service.NewHedgeRequest()
	return tradeJob(&r.TradeRequest, func(c *call) (any, error) {
		response, err := c.service.Hedge(c.ctx, r)
		if err != nil {
			return nil, err
		}
		list := []outcomeJSON{}
		for i, outcome := range response.JSON() {
			list = append(list, outcomeJSON{outcome, c.data.hold(response.Outcomes[i].Profits)})
		}
		return list, nil
	})
}

func newImpliedVol() job {
	r := service.NewImpliedVolRequest()
	var arrays service.Arrays
	take := func(given service.Arrays) error { arrays = given; return nil }
	return job{keys: &r.Keys, takeArrays: take, run: func(c *call) (any, error) {
		vols, warnings, err := c.service.ImpliedVol(c.ctx, r, arrays)
		if err != nil {
			return nil, err
		}
		return struct {
			Vol      arrayJSON `json:"vol"`
			Warnings []string  `json:"warnings,omitempty"`
		}{c.data.hold(vols), warnings}, nil
	}}
}

func newDevices() job {
	return job{keys: &request.Keys{}, run: func(*call) (any, error) { return service.Devices(), nil }}
}
