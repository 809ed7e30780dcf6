package footprints

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// PBF is decoded here and not by paulmach/osm, whose decoder panics on a damaged file in a
// goroutine that no caller can guard, and unpacks a block without bound. The tests compare the two.

// The format's own limits.
const (
	maxBlobHeaderBytes = 64 << 10
	maxBlobBytes       = 32 << 20
)

// Field numbers of the format's BlobHeader, Blob and HeaderBlock.
const (
	blobHeaderType, blobHeaderSize = 1, 3
	blobRaw, blobZlib              = 1, 3
	headerRequiredFeature          = 4
)

func scanPBF(r io.Reader, osm *assembler) error {
	var packed, unpacked bytes.Buffer
	for block := 1; ; block++ {
		kind, err := readBlob(r, &packed)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = unpackBlob(packed.Bytes(), &unpacked)
		}
		switch {
		case err != nil:
		case kind == "OSMHeader":
			err = checkFeatures(unpacked.Bytes())
		case kind == "OSMData":
			err = readPrimitives(unpacked.Bytes(), osm)
		}
		if err != nil {
			return fmt.Errorf("block %d: %w", block, err)
		}
	}
}

// readBlob returns io.EOF only between blocks.
func readBlob(r io.Reader, blob *bytes.Buffer) (kind string, err error) {
	read := func(size, limit uint64) error {
		if size > limit {
			return errDamaged
		}
		blob.Reset()
		if _, err := io.CopyN(blob, r, int64(size)); !errors.Is(err, io.EOF) {
			return err
		}
		return errCutOff
	}
	var headerSize uint32
	if err := binary.Read(r, binary.BigEndian, &headerSize); errors.Is(err, io.ErrUnexpectedEOF) {
		return "", errCutOff
	} else if err != nil {
		return "", err
	}
	if err := read(uint64(headerSize), maxBlobHeaderBytes); err != nil {
		return "", err
	}
	header, err := parseMessage(blob.Bytes())
	if err != nil {
		return "", err
	}
	kind = string(header[blobHeaderType].bytes)
	return kind, read(header[blobHeaderSize].number, maxBlobBytes)
}

func unpackBlob(packed []byte, unpacked *bytes.Buffer) error {
	blob, err := parseMessage(packed)
	if err != nil {
		return err
	}
	unpacked.Reset()
	if raw := blob[blobRaw].bytes; raw != nil {
		unpacked.Write(raw)
		return nil
	}
	if blob[blobZlib].bytes == nil {
		return errors.New("its compression is not zlib: rewrite the file with: osmium cat IN -o OUT.osm.pbf")
	}
	inflater, err := zlib.NewReader(bytes.NewReader(blob[blobZlib].bytes))
	if err == nil {
		_, err = unpacked.ReadFrom(io.LimitReader(inflater, maxBlobBytes+1))
	}
	if err != nil || unpacked.Len() > maxBlobBytes {
		return errDamaged
	}
	return nil
}

func checkFeatures(header []byte) error {
	return eachField(header, func(number int, f field) error {
		if number == headerRequiredFeature && !slices.Contains([]string{"OsmSchema-V0.6", "DenseNodes"}, string(f.bytes)) {
			return fmt.Errorf("the file needs the feature %.40q: use a plain extract, without history", f.bytes)
		}
		return nil
	})
}
