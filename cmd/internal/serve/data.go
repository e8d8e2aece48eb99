package serve

import (
	"encoding/binary"
	"math"
	"slices"
)

const (
	maxData = 16 << 30
	// pieceValues is how many numbers a message of data holds at most, so that other requests get their turn.
	pieceValues = 16 << 10
)

// data is the layout of a response's arrays.
type data struct {
	size int64
	held []heldArray // to be sent before the result
}

type heldArray struct {
	offset int64
	values []float64
}

// arrayJSON stands for an array in a result.
type arrayJSON struct {
	Place placeJSON `json:"$array"`
}

type placeJSON struct {
	Offset int64   `json:"offset"`
	Shape  []int64 `json:"shape"`
}

// reserve makes room for an array. None can be added once a piece has been sent.
func (d *data) reserve(shape ...int64) arrayJSON {
	a, size := arrayJSON{placeJSON{d.size, shape}}, int64(8)
	for _, n := range shape {
		size *= n
	}
	d.size += size
	return a
}

// hold adds an array whose values are known.
func (d *data) hold(values []float64) arrayJSON {
	d.held = append(d.held, heldArray{d.size, values})
	return d.reserve(int64(len(values)))
}

func (c *call) sendHeld() error {
	var piece []byte
	for _, a := range c.data.held {
		offset := a.offset
		for values := range slices.Chunk(a.values, pieceValues) {
			piece = appendValues(piece[:0], values)
			if err := c.sendPiece(offset, piece); err != nil {
				return err
			}
			offset += int64(len(piece))
		}
	}
	return nil
}

type pieceJSON struct {
	Offset int64 `json:"offset"`
	Size   int64 `json:"size"`
}

func (c *call) sendPiece(offset int64, piece []byte) error {
	c.send("data", pieceJSON{offset, c.data.size}, piece)
	return c.ctx.Err()
}

func appendValues(to []byte, values []float64) []byte {
	start := len(to)
	to = slices.Grow(to, 8*len(values))[:start+8*len(values)]
	for i, x := range values {
		binary.LittleEndian.PutUint64(to[start+8*i:], math.Float64bits(x))
	}
	return to
}
