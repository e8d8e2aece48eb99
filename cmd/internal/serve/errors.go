package serve

import (
	"errors"
	"io/fs"

	"github.com/pathwise/pathwise/cmd/internal/request"
	"github.com/pathwise/pathwise/cmd/internal/service"
	"github.com/pathwise/pathwise/internal/script"
)

type errorJSON struct {
	Kind    string `json:"kind"`
	Message string `json:"message"`
	Key     string `json:"key,omitempty"`
	Item    string `json:"item,omitempty"`
	Asset   string `json:"asset,omitempty"`
	Missing bool   `json:"missing,omitempty"`
}

var cancelled = &errorJSON{Kind: "cancelled", Message: "the request was cancelled"}

// describeError returns nil for nil.
func (c *call) describeError(err error) *errorJSON {
	switch {
	case err == nil:
		return nil
	case c.ctx.Err() != nil:
		return cancelled
	}
	key, item := request.Culprit(err)
	e := &errorJSON{Kind: kindOf(err, key), Message: c.reword(err.Error()), Key: c.keyName(key), Item: item}
	e.Missing = e.Kind == "file" && errors.Is(err, fs.ErrNotExist)
	if asset, ok := errors.AsType[*service.AssetError](err); ok {
		e.Asset = asset.Name
	}
	return e
}

func kindOf(err error, key string) string {
	switch {
	case is[*service.Bug](err):
		return "internal"
	case is[protocolError](err):
		return "protocol"
	case request.IsWrong(err):
		return "value"
	case is[*request.Failure](err) && key != "device", is[script.Mistake](err), is[*fs.PathError](err):
		return "file"
	}
	return "failure"
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
