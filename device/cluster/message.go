package cluster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"strings"
	"time"

	"github.com/pathwise/pathwise/internal/sums"

	"github.com/pathwise/pathwise/kernels"
)

const version = 2

// What one task may ask of a worker.
const (
	maxBody     = 256 << 20 // bytes of a task, and of its result
	maxTaskCost = 1 << 44   // operations: about ten minutes of one core
	maxReason   = 500       // bytes of an error's text
)

type kind uint8

const (
	// A task's body is a batch.
	kindRun kind = iota + 1
	kindReduce

	// A worker tells the client of a task, and hears whether it is still wanted.
	kindBegun
	kindWorking
	kindResult  // the outputs lane after lane, or of each chunk the means, the squares and any sums
	kindFailed  // why this worker could not do it; another may
	kindRefused // why no worker will
)

// wanted is a client's yes. Any other reply is a no.
const wanted = "+"

// header begins every message, in little-endian order.
type header struct {
	Version uint8
	Kind    kind

	// A result repeats these from its task.
	First  uint64
	Lanes  int64
	Values int64 // floats in the result

	Elapsed time.Duration // that a result took

	Size   int64  // of the body
	Sum    uint32 // the body's CRC-32
	Object uint64 // if not zero, the body is in the object store under this number
}

type message struct {
	header
	body []byte

	// The sequence numbers of a stored body that this process has met, and the connection's count of reconnects
	// before it did. A server that has lost its store gives the same numbers to other chunks.
	chunks     []uint64
	reconnects uint64
}

func newMessage(h header, body []byte) message {
	h.Version, h.Size, h.Sum, h.Object = version, int64(len(body)), crc32.ChecksumIEEE(body), 0
	return message{header: h, body: body}
}

// complaint is a message that carries an error.
func complaint(k kind, err error) message {
	text := err.Error()
	return newMessage(header{Kind: k}, []byte(text[:min(len(text), maxReason)]))
}

func (m message) reason() string { return strings.ToValidUTF8(string(m.body), "") }

func (m message) encode() []byte {
	data, _ := binary.Append(make([]byte, 0, binary.Size(m.header)+len(m.body)), binary.LittleEndian, m.header) // its size is fixed
	return append(data, m.body...)
}

// decode checks all that a message can show by itself.
func decode(data []byte) (message, error) {
	if len(data) > 0 && data[0] != version {
		return message{}, fmt.Errorf("message has version %d, must have %d: clients and workers must be of one release", data[0], version)
	}
	var m message
	n, err := binary.Decode(data, binary.LittleEndian, &m.header)
	if err != nil {
		return message{}, fmt.Errorf("message has %d bytes, must have at least %d", len(data), binary.Size(m.header))
	}
	m.body = data[n:]
	switch bulky := m.Kind == kindRun || m.Kind == kindReduce || m.Kind == kindResult; {
	case m.Kind < kindRun || m.Kind > kindRefused:
		err = fmt.Errorf("message is of kind %d, must be in [%d, %d]", m.Kind, kindRun, kindRefused)
	case m.Lanes < 0 || m.Lanes > kernels.MaxLanes:
		err = fmt.Errorf("message has %d lanes, must have between 0 and %d", m.Lanes, kernels.MaxLanes)
	case m.Values < 0 || m.Values > maxBody/8:
		err = fmt.Errorf("message has %d values, must have between 0 and %d", m.Values, maxBody/8)
	case m.Size < 0 || m.Size > maxBody:
		err = fmt.Errorf("message has a body of %d bytes, must have between 0 and %d", m.Size, maxBody)
	case !bulky && (m.Size > maxReason || m.Object != 0):
		err = fmt.Errorf("message of kind %d has a body that is stored, or longer than %d bytes", m.Kind, maxReason)
	case m.Object == 0:
		err = m.check(m.body)
	case len(m.body) > 0:
		err = errors.New("message has a body and also names a stored one")
	}
	if err != nil {
		return message{}, err
	}
	return m, nil
}

func (h header) check(body []byte) error {
	if int64(len(body)) != h.Size {
		return fmt.Errorf("message has a body of %d bytes, must have %d", len(body), h.Size)
	}
	if crc32.ChecksumIEEE(body) != h.Sum {
		return errors.New("message does not match its checksum")
	}
	return nil
}

// answers checks that a result is that of the task.
func (h header) answers(task header) error {
	if h.First != task.First || h.Lanes != task.Lanes {
		return fmt.Errorf("result is of %d lanes from %d, must be of %d from %d", h.Lanes, h.First, task.Lanes, task.First)
	}
	if h.Values != task.Values || h.Size != 8*task.Values {
		return fmt.Errorf("result has %d values in %d bytes, must have %d in %d", h.Values, h.Size, task.Values, 8*task.Values)
	}
	return nil
}

// taskHeader describes a batch as a task, if it is within what a task may ask.
func taskHeader(k kind, batch *kernels.Batch, outputs int64) (header, error) {
	rows, width := batch.Lanes, outputs
	if k == kindReduce {
		rows, width = (batch.Lanes+kernels.ChunkLanes-1)/kernels.ChunkLanes, 2*outputs
	}
	if cost := max(batch.Cost(), 1); batch.Lanes > maxTaskCost/cost {
		return header{}, fmt.Errorf("task has %d lanes of %d operations, the limit is %d operations in all", batch.Lanes, cost, int64(maxTaskCost))
	}
	if width > 0 && rows > maxBody/8/width {
		return header{}, fmt.Errorf("task has a result of %d times %d values, the limit is %d in all", rows, width, maxBody/8)
	}
	values := rows * width
	if length, chunks := sums.Integers(batch); k == kindReduce {
		values += int64(length) * int64(len(chunks))
	}
	if values > maxBody/8 {
		return header{}, fmt.Errorf("task has a result of %d values, the limit is %d", values, maxBody/8)
	}
	return header{Kind: k, First: batch.First, Lanes: batch.Lanes, Values: values}, nil
}

func appendFloats(data []byte, values []float64) []byte {
	for _, x := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x))
	}
	return data
}

// readFloats fills values, and returns the rest of data.
func readFloats(values []float64, data []byte) []byte {
	for i := range values {
		values[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
	return data[8*len(values):]
}
