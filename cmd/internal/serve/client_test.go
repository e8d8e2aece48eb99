package serve

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/pathwise/pathwise/cmd/internal/report"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

type members = map[string]any

func with(base, more members) members {
	all := maps.Clone(base)
	maps.Copy(all, more)
	return all
}

var (
	blackScholes = members{"model": "black-scholes", "params": members{"sigma": 0.2}, "spot": 100, "rate": 0.05}
	heston       = with(blackScholes, members{"model": "heston", "params": "v0=0.04,kappa=1.5,theta=0.04,xi=0.3,rho=-0.7"})
	exactCall    = with(blackScholes, members{"maturity": 1, "strike": 100, "method": "exact"})
	endless      = with(heston, members{"maturity": 1, "strike": 100, "paths": 1e11, "threads": 1, "device": "cpu"})
)

// client follows docs/serve.md, and shares no code with the server.
type client struct {
	testing.TB
	in    *os.File
	out   *bufio.Reader
	ended chan error
}

// answer is all the messages about one request.
type answer struct {
	gjson.Result // the last
	id           int
	data         []byte
	warnings     []string
}

func newClient(t testing.TB) *client {
	return newClientWith(t, Options{OnPage: func(r *service.FitReport) report.Fit { return report.Fit{Fit: r.Fit, Points: r.Points, Held: r.Held} }})
}

func newClientWith(t testing.TB, options Options) *client {
	pipe := func() (r, w *os.File) {
		r, w, err := os.Pipe()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _, _ = w.Close(), r.Close() })
		return r, w
	}
	requests, in := pipe()
	out, responses := pipe()
	c := &client{t, in, bufio.NewReader(out), make(chan error, 1)}
	go func() { c.ended <- Serve(t.Context(), requests, responses, options) }()
	if id, hello, _ := c.next(); id != 0 || hello.Get("hello.protocol").Int() != 1 {
		t.Fatalf("the first message is %d %s", id, hello.Raw)
	}
	return c
}

func (c *client) write(text string) {
	if _, err := c.in.WriteString(text); err != nil {
		c.Fatal(err)
	}
}

func (c *client) send(id int, request members, data []byte) {
	text, err := json.Marshal(request)
	if err != nil {
		c.Fatal(err)
	}
	c.write(fmt.Sprintf("%d %d %s\n%s", id, len(data), text, data))
}

func (c *client) next() (id int, message gjson.Result, data []byte) {
	var length int
	line, err := c.out.ReadString('\n')
	if _, scanErr := fmt.Sscan(line, &id, &length); err != nil || scanErr != nil {
		c.Fatalf("the line %q: %v, %v", line, err, scanErr)
	}
	data = make([]byte, length)
	text := strings.SplitN(line, " ", 3)[2]
	if _, err := io.ReadFull(c.out, data); err != nil || !gjson.Valid(text) {
		c.Fatalf("the line %q: %v", line, err)
	}
	return id, gjson.Parse(text), data
}

// wait returns the next answer to end.
func (c *client) wait() (a answer) {
	for {
		id, message, piece := c.next()
		switch place := message.Get("data"); {
		case place.Exists():
			if a.data == nil {
				a.data = make([]byte, place.Get("size").Int())
			}
			copy(a.data[place.Get("offset").Int():], piece)
		case message.Get("warning").Exists():
			a.warnings = append(a.warnings, message.Get("warning").Str)
		case !message.Get("progress").Exists():
			a.Result, a.id = message, id
			return a
		}
	}
}

func (c *client) try(command string, keys, more members, data ...byte) answer {
	c.send(1, with(members{"command": command, "keys": keys}, more), data)
	return c.wait()
}

// ask is try for a request that must succeed.
func (c *client) ask(command string, keys, more members, data ...byte) answer {
	c.Helper()
	a := c.try(command, keys, more, data...)
	if a.Get("error").Exists() {
		c.Fatalf("%s %v: %s", command, keys, a.Get("error").Raw)
	}
	a.Result = a.Get("result")
	return a
}

func (a answer) array(path string) (values []float64) {
	place, n := a.Get(path).Get("$array"), int64(1)
	if !place.Exists() {
		return nil
	}
	for _, size := range place.Get("shape").Array() {
		n *= size.Int()
	}
	for i := range n {
		values = append(values, math.Float64frombits(binary.LittleEndian.Uint64(a.data[place.Get("offset").Int()+8*i:])))
	}
	return values
}

// pack returns the member arrays of a request, and its bytes.
func pack(arrays map[string][]float64) (_ members, data []byte) {
	spans := members{}
	for name, values := range arrays {
		spans[name] = members{"offset": len(data), "length": 8 * len(values)}
		data, _ = binary.Append(data, binary.LittleEndian, values)
	}
	return members{"arrays": spans}, data
}
