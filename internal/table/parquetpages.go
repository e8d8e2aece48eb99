package table

// The pages of a Parquet file are held against the limits here; parquetlimits.go says why.

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// checkPages checks the pages of the columns that will be read.
func checkPages(data []byte, f *parquet.File, columns []*parquet.Column) error {
	if err := CheckSize(0, int(f.NumRows())*len(columns)); err != nil {
		return err
	}
	unzstd, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxBytes))
	if err != nil {
		return err
	}
	defer unzstd.Close()
	check := pageCheck{unzstd: unzstd, room: maxBytes}
	for _, column := range columns {
		check.column, check.values = column, f.NumRows()
		for _, group := range f.Metadata().RowGroups {
			chunk := group.Columns[column.Index()].MetaData
			if chunk.NumValues == 0 {
				continue
			}
			start := cmp.Or(chunk.DictionaryPageOffset, chunk.DataPageOffset)
			if start < 0 || start > int64(len(data)) || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > int64(len(data))-start {
				return damagedParquet("a column lies outside the file")
			}
			switch err := check.chunk(data[start:][:chunk.TotalCompressedSize]); {
			case errors.Is(err, errUnpacksTooLarge):
				return err
			case errors.Is(err, errors.ErrUnsupported):
				return fmt.Errorf("column %.40q: %w: write the file again with pandas' or Arrow's defaults", column.Name(), err)
			case err != nil:
				return damagedParquet(err)
			}
		}
		if check.values != 0 {
			return damagedParquet("a column has more or fewer values than the file has rows")
		}
	}
	return nil
}

// pageCheck counts down what the pages may still hold.
type pageCheck struct {
	column *parquet.Column
	unzstd *zstd.Decoder
	room   int   // bytes, in the file
	values int64 // in the column
}

func (c *pageCheck) chunk(data []byte) error {
	for len(data) > 0 {
		var header format.PageHeader
		n, err := decodeThrift(data, &header)
		if err != nil {
			return err
		}
		packed, size := int(header.CompressedPageSize), int(header.UncompressedPageSize)
		if packed < 0 || packed > len(data)-n || size < 0 {
			return errFalseSize
		}
		if c.room -= n + max(size, packed); c.room < 0 {
			return errUnpacksTooLarge
		}
		if err := c.page(header, data[n:][:packed]); err != nil {
			return err
		}
		data = data[n+packed:]
	}
	return nil
}

func (c *pageCheck) page(header format.PageHeader, page []byte) (err error) {
	size := int(header.UncompressedPageSize)
	var levels []byte
	var values int32
	var encoding format.Encoding
	switch header.Type {
	case format.DictionaryPage:
		dictionary := header.DictionaryPageHeader.V
		if dictionary.NumValues < 0 || int(dictionary.NumValues) > min(8*size, maxRows) || dictionary.Encoding != format.Plain && dictionary.Encoding != oldDictionary {
			return errFalseSize
		}
		_, err = c.unpack(page, size)
		return err
	case format.DataPage:
		values, encoding = header.DataPageHeader.V.NumValues, header.DataPageHeader.V.Encoding
		if page, err = c.unpack(page, size); err == nil && c.column.MaxDefinitionLevel() > 0 {
			levels, page, err = cutPrefixed(page)
		}
	case format.DataPageV2:
		h := header.DataPageHeaderV2.V
		from, to := int(h.RepetitionLevelsByteLength), int(h.RepetitionLevelsByteLength)+int(h.DefinitionLevelsByteLength)
		if from < 0 || to < from || to > min(len(page), size) || h.NumNulls < 0 {
			return errFalseSize
		}
		values, encoding, levels, page = h.NumValues, h.Encoding, page[from:to], page[to:]
		if packed, stated := h.IsCompressed.Get(); packed || !stated {
			page, err = c.unpack(page, size-to)
		}
	default:
		return fmt.Errorf("a page is of type %d", header.Type)
	}
	if c.values -= int64(values); err != nil || values < 0 || c.values < 0 {
		return cmp.Or(err, errFalseSize)
	}
	return cmp.Or(checkRuns(levels, bits.Len(uint(c.column.MaxDefinitionLevel())), values), c.checkValues(page, encoding, values))
}

// cutPrefixed splits off the bytes whose count stands in the first four.
func cutPrefixed(data []byte) (part, rest []byte, err error) {
	if len(data) < 4 || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-4) {
		return nil, nil, errFalseSize
	}
	end := 4 + int(binary.LittleEndian.Uint32(data))
	return data[4:end], data[end:], nil
}

// unpack stops one byte beyond the declared size.
func (c *pageCheck) unpack(page []byte, size int) (data []byte, err error) {
	var r io.Reader
	switch codec := c.column.Compression().CompressionCodec(); {
	case codec == format.Uncompressed || len(page) == 0:
		return page, nil
	case codec == format.Snappy:
		if n, err := snappy.DecodedLen(page); err != nil || n != size {
			return nil, errFalseSize
		}
		return snappy.Decode(nil, page)
	case codec == format.Lz4Raw:
		data = make([]byte, size)
		size, err = lz4.UncompressBlock(page, data)
		return data[:max(size, 0)], err
	case codec == format.Zstd:
		r, err = c.unzstd, c.unzstd.Reset(bytes.NewReader(page))
	case codec == format.Gzip:
		r, err = gzip.NewReader(bytes.NewReader(page))
	case codec == format.Brotli:
		r = brotli.NewReader(bytes.NewReader(page))
	default:
		err = fmt.Errorf("compression %v: %w", codec, errors.ErrUnsupported)
	}
	if err != nil {
		return nil, err
	}
	if data, err = io.ReadAll(io.LimitReader(r, int64(size)+1)); err == nil && len(data) != size {
		return nil, errFalseSize
	}
	return data, err
}

// checkValues checks the encodings in which a count stands for many values.
func (c *pageCheck) checkValues(data []byte, encoding format.Encoding, values int32) error {
	switch {
	case len(data) == 0, encoding == format.Plain, encoding == format.ByteStreamSplit:
		return nil
	case encoding == format.RLEDictionary, encoding == oldDictionary:
		return checkRuns(data[1:], int(data[0]), values)
	case encoding == format.RLE && c.column.Type().Kind() == parquet.Boolean:
		runs, _, err := cutPrefixed(data)
		return cmp.Or(err, checkRuns(runs, 1, values))
	case encoding == format.DeltaBinaryPacked, encoding == format.DeltaLengthByteArray:
		r := bytes.NewReader(data)
		_, err1 := binary.ReadUvarint(r) // the size of a block
		_, err2 := binary.ReadUvarint(r) // and its number of parts
		if count, err := binary.ReadUvarint(r); cmp.Or(err1, err2, err) != nil || count > uint64(values) {
			return errFalseSize
		}
		return nil
	}
	return fmt.Errorf("encoding %v: %w", encoding, errors.ErrUnsupported)
}

// checkRuns adds up the runs of Parquet's hybrid of run-length encoding and bit packing.
func checkRuns(data []byte, width int, values int32) error {
	const padding = 512 // writers fill up their last group of packed values
	for room := uint64(values) + padding; len(data) > 0; {
		head, n := binary.Uvarint(data)
		count, length := head>>1, uint64(width+7)/8
		if n <= 0 || count > room {
			return errFalseSize
		}
		if isPacked := head&1 == 1; isPacked || count == 0 {
			count, length = 8*count, count*uint64(width)
		}
		if count > room {
			return errFalseSize
		}
		room, data = room-count, data[min(uint64(n)+length, uint64(len(data))):]
	}
	return nil
}
