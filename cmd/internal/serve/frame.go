package serve

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
)

// The limits of a request.
const (
	maxLine  = 16 << 20
	maxBytes = 1 << 30
	maxID    = 1 << 53
)

// frame is one message as it was read.
type frame struct {
	id    uint64
	json  []byte
	bytes []byte
	fault error // why it cannot be used; the next one can
}

// decoder cuts a stream into frames.
type decoder struct {
	in                *bufio.Reader
	maxLine, maxBytes int
}

func newDecoder(in io.Reader) *decoder {
	return &decoder{bufio.NewReaderSize(in, 64<<10), maxLine, maxBytes}
}

// next returns an error only if the stream has ended or failed. A frame that it cuts short is dropped.
func (d *decoder) next() (frame, error) {
	line, tooLong, err := d.line()
	if err != nil {
		return frame{}, err
	}
	idText, rest, _ := bytes.Cut(line, []byte(" "))
	lengthText, object, _ := bytes.Cut(rest, []byte(" "))
	id, idErr := strconv.ParseUint(string(idText[:min(len(idText), 40)]), 10, 64)
	length, lengthErr := strconv.ParseUint(string(lengthText[:min(len(lengthText), 40)]), 10, 63)
	if idErr != nil || lengthErr != nil {
		return frame{fault: fmt.Errorf("a line begins with %.40q, must be ID LENGTH JSON", line)}, nil //nolint:nilerr // the stream goes on
	}
	f := frame{id: id, json: object}
	switch {
	case id < 1 || id > maxID:
		f = frame{fault: fmt.Errorf("a request's ID is %d, must be from 1 to %d", id, uint64(maxID))}
	case tooLong:
		f = frame{id: id, fault: fmt.Errorf("the request's line is over the limit of %d bytes; send a large file as a span", d.maxLine)}
	case length > uint64(d.maxBytes):
		f = frame{id: id, fault: fmt.Errorf("the request has %d bytes, over the limit of %d", length, d.maxBytes)}
	default:
		f.bytes, err = d.bytes(int(length))
		return f, err
	}
	_, err = io.CopyN(io.Discard, d.in, int64(length))
	return f, err
}

// line returns the next line that is not empty, or the start of one that is too long.
func (d *decoder) line() (line []byte, tooLong bool, _ error) {
	for {
		part, err := d.in.ReadSlice('\n')
		room := d.maxLine - len(line)
		line, tooLong = append(line, part[:min(len(part), room)]...), tooLong || len(part) > room
		switch {
		case errors.Is(err, bufio.ErrBufferFull):
		case len(bytes.TrimSpace(line)) > 0 && (err == nil || errors.Is(err, io.EOF)):
			return bytes.TrimSpace(line), tooLong, nil
		case err != nil:
			return nil, false, err
		default:
			line, tooLong = line[:0], false
		}
	}
}

// bytes takes memory as the bytes arrive, so that a wrong length costs little.
func (d *decoder) bytes(length int) ([]byte, error) {
	var data []byte
	for len(data) < length {
		grown := make([]byte, min(length, max(4<<20, 4*len(data))))
		if _, err := io.ReadFull(d.in, grown[copy(grown, data):]); err != nil {
			return nil, err
		}
		data = grown
	}
	return data, nil
}

// appendLine appends the line of a message.
func appendLine(to []byte, id uint64, length int, object []byte) []byte {
	to = append(strconv.AppendUint(to, id, 10), ' ')
	to = append(strconv.AppendInt(to, int64(length), 10), ' ')
	return append(append(to, object...), '\n')
}
