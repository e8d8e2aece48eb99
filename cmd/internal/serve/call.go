package serve

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
)

// call is one request, from its frame to its last message. It is the observer of its own work.
type call struct {
	*server
	message
	id      uint64
	ctx     context.Context
	cancel  context.CancelFunc
	service service.Service
	known   *request.Keys // once the command has declared them
	data    data

	finished bool // under the server's lock on writing

	observing sync.Mutex
	warned    map[string]bool
	reported  time.Time
}

var errNoInput = errors.New("it carries the requests, so it cannot be a file; send the file with the request")

// noInput is the standard input of every request.
type noInput struct{}

func (noInput) Read([]byte) (int, error) { return 0, errNoInput }

func (c *call) run(f frame) {
	defer c.cancel()
	c.service = service.Service{Observer: c, Stdin: noInput{}, Devices: &c.devices}
	c.reported = time.Now()
	var result []byte
	err := service.Guard(func() (err error) {
		if c.message, err = decodeMessage(f); err != nil {
			return err
		}
		value, err := c.answer()
		if value == nil {
			return err
		}
		text, jsonErr := marshal(value)
		if jsonErr != nil {
			return fmt.Errorf("the result has no JSON: %w", jsonErr)
		}
		if sendErr := c.sendHeld(); sendErr != nil {
			return sendErr
		}
		result = text
		return err
	})
	c.finish(result, c.describeError(err))
}

// finish sends the last message, unless that has been sent.
func (c *call) finish(result []byte, failure *errorJSON) {
	object := append(make([]byte, 0, len(result)+16), '{')
	if result != nil {
		object = append(append(object, `"result":`...), result...)
	}
	if failure != nil {
		text, _ := marshal(failure) // it has only texts
		if result != nil {
			object = append(object, ',')
		}
		object = append(append(object, `"error":`...), text...)
	}
	c.writing.Lock()
	defer c.writing.Unlock()
	if !c.finished {
		c.finished = true
		c.forget(c)
		c.write(c.id, append(object, '}'), nil)
	}
}

// send sends a message before the last.
func (c *call) send(kind string, value any, data []byte) {
	object, _ := marshal(map[string]any{kind: value}) // it has only texts and whole numbers
	c.writing.Lock()
	defer c.writing.Unlock()
	if !c.finished {
		c.write(c.id, object, data)
	}
}

// marshal returns JSON as the command prints it.
func marshal(value any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSuffix(text.Bytes(), []byte("\n")), err
}

// keyName returns what the client calls a key.
func (c *call) keyName(key string) string {
	if c.underscores {
		return strings.ReplaceAll(key, "-", "_")
	}
	return key
}

// reword puts the client's names in the place of flags.
func (c *call) reword(message string) string {
	if c.known == nil || !strings.Contains(message, "--") {
		return message
	}
	// A warning may come from a saved fit, and name the flags that made it.
	return service.NewPriceRequest().Keys.Reword(c.known.Reword(message, c.keyName), c.keyName)
}

// Warn sends each warning that has not been sent yet.
func (c *call) Warn(warnings ...string) {
	c.observing.Lock()
	defer c.observing.Unlock()
	for _, warning := range warnings {
		if c.warned == nil {
			c.warned = map[string]bool{}
		}
		if !c.warned[warning] {
			c.warned[warning] = true
			c.send("warning", c.reword(warning), nil)
		}
	}
}

const progressInterval = 100 * time.Millisecond

// meter is the progress of one piece of work.
type meter struct {
	call *call
	what string
}

// Begin implements [service.Observer].
func (c *call) Begin(what string) service.Progress { return meter{c, what} }

func (m meter) Set(done, total int64) {
	c := m.call
	if !c.progress || !c.observing.TryLock() { // the work need not wait for a message that is on its way
		return
	}
	defer c.observing.Unlock()
	if time.Since(c.reported) >= progressInterval {
		c.send("progress", map[string]any{"what": m.what, "done": done, "total": total}, nil)
		c.reported = time.Now()
	}
}

func (meter) Stop() {}
