package serve

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/market"
	"github.com/pathwise/pathwise/pricer"
	"github.com/pathwise/pathwise/sim"
)

func TestABadMessageGetsAnErrorAndTheNextIsServed(t *testing.T) {
	c := newClient(t)
	for _, test := range []struct {
		text string
		id   int
		want string
	}{
		{`{"command":"devices"}` + "\n", 0, "ID LENGTH JSON"},
		{"\xff\x00\n", 0, "ID LENGTH JSON"},
		{"7 -1 {}\n", 0, "ID LENGTH JSON"},
		{"0 3 {}\nabc", 0, "ID is 0"},
		{"7 4 {\"command\n\n\n1\n", 7, "not valid JSON"},
		{"7 0\n", 7, "not valid JSON"},
		{"7 0 [1]\n", 7, "must be a JSON object"},
		{"7 0 {}\r\n\n", 7, "must be one of book, calibrate"},
		{`7 0 {"command":"price","key":{}}` + "\n", 7, "no member"},
		{`7 0 {"command":"price","keys":{"no_polish":true,"no-polish":true}}` + "\n", 7, "twice"},
		{`7 0 {"command":"price","keys":{"a":[[[[[[[[[1]]]]]]]]]}}` + "\n", 7, "nested"},
		{`7 0 {"command":"devices","arrays":{"a":[1]}}` + "\n", 7, "takes no arrays"},
		{`7 2 {"command":"price","files":{"a":{"offset":1,"length":2}}}` + "\nab", 7, "ends at 3"},
		{`7 2 {"command":"price","arrays":{"strike":{"offset":0,"length":2}}}` + "\nab", 7, "must have 8"},
		{"7 2 " + strings.Repeat("x", maxLine) + "\nab", 7, "over the limit"},
	} {
		c.write(test.text)
		if a := c.wait(); a.id != test.id || a.Get("error.kind").Str != "protocol" || !strings.Contains(a.Get("error.message").Str, test.want) {
			t.Errorf("%.60q: the answer is %d %s, want %d and %q", test.text, a.id, a.Raw, test.id, test.want)
		}
		c.ask("price", exactCall, nil)
	}
}

func TestTooManyBytesAreSkipped(t *testing.T) {
	d := newDecoder(strings.NewReader("1 9 {}\n3 0 {}\n\n\n2 1 {}\nx"))
	d.maxBytes = 8
	first, _ := d.next()
	if second, err := d.next(); first.id != 1 || first.fault == nil || err != nil || second.id != 2 || string(second.bytes) != "x" {
		t.Errorf("the frames are %+v and %+v, with the error %v", first, second, err)
	}
}

func TestALongRequestReportsProgressLetsOthersPassAndIsCancelled(t *testing.T) {
	c := newClient(t)
	c.send(5, members{"command": "price", "keys": endless, "progress": true}, nil)
	if id, m, _ := c.next(); id != 5 || m.Get("progress.what").Str != "pricing" || m.Get("progress.total").Float() != 1e11 {
		t.Fatalf("the first message is %d %s", id, m.Raw)
	}
	if a := c.ask("price", exactCall, nil); a.id != 1 {
		t.Errorf("the answer is that of %d", a.id)
	}
	c.send(5, members{"command": "devices"}, nil)
	if a := c.wait(); a.id != 0 || !strings.Contains(a.Raw, "unfinished") {
		t.Errorf("an ID in use gets %d %s", a.id, a.Raw)
	}
	for _, id := range []int{9, 5, 5} {
		c.send(id, members{"command": "cancel"}, nil)
	}
	if a := c.wait(); a.id != 5 || a.Get("error.kind").Str != "cancelled" {
		t.Errorf("the answer is %d %s", a.id, a.Raw)
	}
	c.send(5, members{"command": "price", "keys": exactCall}, nil)
	if a := c.wait(); a.id != 5 || !a.Get("result.price").Exists() {
		t.Errorf("the ID used again gets %d %s", a.id, a.Raw)
	}
}

func TestTheEndOfTheInputEndsTheServerInMidJob(t *testing.T) {
	c := newClient(t)
	c.send(1, members{"command": "price", "keys": endless}, nil)
	c.send(2, members{"command": "simulate", "keys": with(heston, members{"maturity": 1, "paths": 1e6})}, nil) // which nothing reads
	c.write("3 100 {}\ncut short")
	if err := c.in.Close(); err != nil {
		t.Fatal(err)
	}
	if err := <-c.ended; err != nil {
		t.Error(err)
	}
}

func TestRequestsAreReadWhileNoAnswerIs(t *testing.T) {
	const requests = 300
	c := newClient(t)
	for id := 1; id <= requests; id++ {
		c.send(id, members{"command": "price", "keys": with(exactCall, members{"strike": id})}, make([]byte, 1000))
	}
	prices := make([]float64, requests+1)
	for range requests {
		a := c.wait()
		prices[a.id] = a.Get("result.price").Num
	}
	for id := 2; id <= requests; id++ {
		if !(0 < prices[id] && prices[id] < prices[id-1]) {
			t.Fatalf("the calls at %d and %d are worth %v and %v", id-1, id, prices[id-1], prices[id])
		}
	}
}

func TestAPanicEndsOnlyItsRequest(t *testing.T) {
	c := newClientWith(t, Options{OnPage: func(*service.FitReport) report.Fit { panic("no ink") }})
	a := c.try("draw", members{"fit": "fit", "evidence": "evidence"}, members{"files": c.fitFiles()})
	if a.Get("error.kind").Str != "internal" || !strings.Contains(a.Get("error.message").Str, "no ink") {
		t.Errorf("the answer is %s", a.Raw)
	}
	c.ask("price", exactCall, nil)
}

func TestErrorsNameTheirKindAndTheirCulprit(t *testing.T) {
	c := newClient(t)
	basket := func(second members) members {
		return members{"assets": []members{blackScholes, with(blackScholes, second)}, "maturity": 1, "strike": 1, "terms": "on=worst", "correlation": 0}
	}
	more := members{"underscores": true, "files": members{"junk": "junk"}}
	for _, test := range []struct {
		command       string
		keys          members
		culprit, want string
	}{
		{"price", with(exactCall, members{"params": members{"sigma": -1}}), `["value","params","sigma"]`, "sigma is -1"},
		{"price", with(exactCall, members{"spot": nil}), `["value","spot"]`, "spot is required"},
		{"price", with(exactCall, members{"min_moneyness": 1}), `["value","min_moneyness"]`, "min_moneyness describes a file of quotes, so it needs quotes"},
		{"price", with(exactCall, members{"stike": 1}), `["value","stike"]`, "it may mean strike"},
		{"price", with(exactCall, members{"script": "junk"}), `["file","script"]`, "junk"},
		{"price", with(exactCall, members{"trade": "no-such.yaml"}), `["file","trade",true]`, "no-such.yaml"},
		{"price", with(exactCall, members{"device": "cuda:99"}), `["failure","device"]`, "cuda:99"},
		{"price", with(exactCall, members{"device": "nats://user:secret@"}), `["value","device"]`, ""},
		{"price", basket(members{"name": "B", "spot": -1}), `["value","spot","B"]`, "asset B: "},
		{"price", basket(members{"name": "B", "fit": "junk"}), `["file","fit","B"]`, "asset B: junk: not a saved fit"},
		{"book", with(exactCall, members{"book": "-"}), `["file","book"]`, "it carries the requests"},
		{"hedge", basket(nil), `["value","assets"]`, "no basket"},
		{"calibrate", members{"model": "heston"}, `["value","quotes"]`, "quotes is required"},
		{"simulate", with(heston, members{"maturity": 1, "paths": 1e9}), `["value","paths"]`, "16 GiB"},
	} {
		e := c.try(test.command, test.keys, more).Get("error")
		if message := e.Get("message").Str; e.Get("[kind,key,item,asset,missing]").Raw != test.culprit ||
			!strings.Contains(message, test.want) || strings.Contains(message, "--"+e.Get("key").Str) || strings.Contains(message, "secret") {
			t.Errorf("%s %v: the error is %s, want %s and %q", test.command, test.keys, e.Raw, test.culprit, test.want)
		}
	}
}

// FuzzDecoder checks that no input panics, and that a frame of any content is followed by the next.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte(`{"command":"price","keys":{"assets":[{"fx_vol":1,"a_b":null}],"rate":{"1":2}},"files":{"a":"b","c":{"offset":0,"length":1}}}`), []byte("x\n"))
	f.Add([]byte(`{"arrays":{"strike":{"offset":0,"length":8},"type":["put",1]},"progress":true}`), []byte("12345678"))
	f.Add([]byte("1 2 {}\nab\n3 0 []\n"), []byte{})
	f.Fuzz(func(t *testing.T, text, data []byte) {
		decodeAll := func(stream []byte) (frames []frame) {
			d := &decoder{bufio.NewReaderSize(bytes.NewReader(stream), 16), 256, 64}
			for f, err := d.next(); err == nil; f, err = d.next() {
				if _, err := decodeMessage(f); err != nil && !is[protocolError](err) {
					t.Errorf("the error %v is not of the protocol", err)
				}
				frames = append(frames, f)
			}
			return frames
		}
		decodeAll(text)
		frames := decodeAll(fmt.Appendf(nil, "1 %d %s\n%s2 0 {}\n", len(data), bytes.ReplaceAll(text, []byte("\n"), nil), data))
		if len(frames) != 2 || frames[0].id != 1 || frames[0].fault == nil && !bytes.Equal(frames[0].bytes, data) || frames[1].id != 2 || frames[1].fault != nil {
			t.Errorf("the frames are %+v", frames)
		}
	})
}

func BenchmarkCall(b *testing.B) {
	c := newClient(b)
	const request = `1 0 {"command":"price","keys":{"model":"black-scholes","params":{"sigma":0.2},"spot":100,"maturity":1,"strike":100,"method":"exact"}}` + "\n"
	for b.Loop() {
		c.write(request)
		c.next()
	}
}

// BenchmarkPaths sends ten million values. Compare it with BenchmarkPathsUnsent, which only makes them.
func BenchmarkPaths(b *testing.B) {
	const request = `1 0 {"command":"simulate","keys":{"model":"heston","params":"v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7",` +
		`"spot":100,"maturity":1,"steps":99,"paths":100000,"variance":false}}`
	for b.Loop() {
		r, w := io.Pipe()
		go func() { w.CloseWithError(Serve(b.Context(), strings.NewReader(request), w, Options{Finish: true})) }()
		if n, err := io.Copy(io.Discard, r); err != nil || n < 8e7 {
			b.Fatal(n, err)
		}
	}
}

func BenchmarkPathsUnsent(b *testing.B) {
	model, dates := sim.Heston{V0: 0.04, Kappa: 1.5, Theta: 0.04, Xi: 0.3, Rho: -0.7}, make([]float64, 99)
	for i := range dates {
		dates[i] = float64(i+1) / 99
	}
	for b.Loop() {
		if _, err := (pricer.MonteCarlo{Paths: 100000, Steps: 99}).Simulate(b.Context(), market.Flat(100, 0, 0), model, dates, func(pricer.Path) error { return nil }); err != nil {
			b.Fatal(err)
		}
	}
}
