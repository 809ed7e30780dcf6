package ground

import (
	"bytes"
	"compress/zlib"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"cgmap/model/geo"
)

// StepsPerM is the precision to which a raster is stored and sent. A float32 holds every such step exactly.
const StepsPerM = 64

// MaxEncodedBytes bounds what Encode gives: no difference takes more than four bytes.
const MaxEncodedBytes = 4*MaxNodes + 4096

// header starts the encoded form, which is stored and published, and so must not change.
type header struct {
	South, West, StepM float64
	Cols, Rows         uint32
}

// predicted is a node's value if it lay in the plane of those to its west, south and south-west.
func predicted(steps []int32, node, cols int) (value int32) {
	west, south := node%cols > 0, node >= cols
	if west {
		value += steps[node-1]
	}
	if south {
		value += steps[node-cols]
	}
	if west && south {
		value -= steps[node-cols-1]
	}
	return value
}

// plain is the header, and then each node's difference from its prediction.
func (r *Raster) plain() []byte {
	corner := r.Frame.Origin()
	data, _ := binary.Append(nil, binary.BigEndian, header{corner.Lat, corner.Lon, r.StepM, uint32(r.Cols), uint32(r.Rows)}) // it has a fixed size
	steps := make([]int32, len(r.Values))
	for node, v := range r.Values {
		steps[node] = int32(math.Round(float64(v) * StepsPerM))
		data = binary.AppendVarint(data, int64(steps[node]-predicted(steps, node, r.Cols)))
	}
	return data
}

func digestOf(plain []byte) string {
	sum := sha256.Sum256(plain)
	return fmt.Sprintf("%x", sum[:8])
}

// Encode compresses a raster, to the precision of StepsPerM. It gives no bytes for nil.
func (r *Raster) Encode() []byte {
	if r == nil {
		return nil
	}
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	_, _ = w.Write(r.plain()) // a buffer does not fail
	_ = w.Close()
	return packed.Bytes()
}

var errDamaged = errors.New("the raster is damaged")

// Decode is the inverse of Encode, and keeps the Digest.
func Decode(encoded []byte) (*Raster, error) {
	if len(encoded) == 0 {
		return nil, nil
	}
	unpacked, err := zlib.NewReader(bytes.NewReader(encoded))
	if err != nil {
		return nil, errDamaged
	}
	data, err := io.ReadAll(io.LimitReader(unpacked, MaxEncodedBytes))
	if err != nil {
		return nil, errDamaged
	}
	var h header
	n, err := binary.Decode(data, binary.BigEndian, &h)
	if err != nil || uint64(h.Cols)*uint64(h.Rows) > min(MaxNodes, uint64(len(data))) {
		return nil, errDamaged
	}
	steps, values := make([]int32, h.Cols*h.Rows), make([]float32, h.Cols*h.Rows)
	for node := range steps {
		data = data[n:]
		var difference int64
		if difference, n = binary.Varint(data); n <= 0 {
			return nil, errDamaged
		}
		steps[node] = int32(difference) + predicted(steps, node, int(h.Cols))
		values[node] = float32(steps[node]) / StepsPerM
	}
	if len(data) > n {
		return nil, errDamaged
	}
	return NewRaster(geo.LatLon{Lat: h.South, Lon: h.West}, h.StepM, int(h.Cols), int(h.Rows), values)
}
