package table

// The Parquet library allocates whatever a file asks for: a list in the footer,
// a packed page or one run of equal values can each claim gigabytes in a few
// bytes. So every such claim is held against the limits before the library reads it.

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const (
	maxParquetColumns = 16_384 // as in a workbook
	maxListItems      = 500_000
)

const oldDictionary = format.PlainDictionary //nolint:staticcheck // older writers use it

var (
	errUnpacksTooLarge = fmt.Errorf("unpacks to more than the limit of %d MiB: split the file", maxBytes>>20)
	errFalseSize       = errors.New("a page is not of the size that it declares")
)

// decodeThrift decodes the struct at the start of data and returns its length in bytes.
func decodeThrift(data []byte, into any) (int, error) {
	var protocol thrift.CompactProtocol
	items := 0
	if err := walkThrift(protocol.NewReaderFromBytes(data), thrift.STRUCT, 0, &items); err != nil {
		return 0, err
	}
	r := protocol.NewReaderFromBytes(data)
	err := thrift.NewDecoder(r).Decode(into)
	return r.BytesRead(), err
}

// walkThrift passes over one value, which proves that its lists are as long as they claim.
func walkThrift(r thrift.Reader, typ thrift.Type, depth int, items *int) (err error) {
	if depth > maxNesting || *items > maxListItems {
		return errors.New("its metadata are too deep or too long")
	}
	switch typ {
	case thrift.TRUE, thrift.FALSE, thrift.I8:
		_, err = r.ReadInt8()
	case thrift.I16, thrift.I32, thrift.I64:
		_, err = r.ReadInt64()
	case thrift.DOUBLE:
		_, err = r.ReadFloat64()
	case thrift.BINARY:
		_, err = r.ReadBytes()
	case thrift.LIST:
		var list thrift.List
		list, err = r.ReadList()
		*items += int(list.Size)
		for i := int32(0); i < list.Size && err == nil; i++ {
			err = walkThrift(r, list.Type, depth+1, items)
		}
	case thrift.STRUCT:
		for err == nil {
			var field thrift.Field
			if field, err = r.ReadField(); err != nil || field.Type == thrift.STOP {
				break
			}
			if field.Type != thrift.TRUE && field.Type != thrift.FALSE { // a field's type holds its truth
				err = walkThrift(r, field.Type, depth+1, items)
			}
		}
	default:
		err = fmt.Errorf("its metadata have a value of type %d", typ)
	}
	return err
}

func checkFooter(data []byte) error {
	end := len(data) - 8
	if end < 4 || !bytes.HasSuffix(data, []byte("PAR1")) || int64(binary.LittleEndian.Uint32(data[end:])) > int64(end) {
		return damagedParquet("its footer is missing")
	}
	var footer format.FileMetaData
	if _, err := decodeThrift(data[end-int(binary.LittleEndian.Uint32(data[end:])):end], &footer); err != nil {
		return damagedParquet(err)
	}
	if len(footer.Schema) > maxParquetColumns {
		return fmt.Errorf("has more than the limit of %d columns: export those of the quotes", maxParquetColumns)
	}
	var open []int32 // how many children each enclosing group has left
	for _, element := range footer.Schema {
		for len(open) > 0 && open[len(open)-1] == 0 {
			open = open[:len(open)-1]
		}
		if len(open) > 0 {
			open[len(open)-1]--
		}
		children := element.NumChildren.V
		if children < 0 || int(children) > len(footer.Schema) || element.TypeLength.V > MaxLineBytes {
			return damagedParquet("its schema is faulty")
		}
		if open = append(open, children); len(open) > maxNesting {
			return fmt.Errorf("has columns nested deeper than the limit of %d levels", maxNesting)
		}
	}
	rows := int(min(max(footer.NumRows, 0), maxRows+1))
	return CheckSize(rows, 0)
}
