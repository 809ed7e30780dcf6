package radiomap

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
)

// Inputs is the value of Model.Inputs for a fit of these cells, in index order, at the site with this digest.
func Inputs(siteDigest string, cells []Observation) string {
	hash := sha256.New()
	fmt.Fprintln(hash, siteDigest)
	var data []byte
	for _, o := range cells {
		data = data[:0]
		for _, x := range []float64{float64(o.Cell.Layer), float64(o.Cell.Col), float64(o.Cell.Row), float64(o.Samples), o.Looks} {
			data = binary.BigEndian.AppendUint64(data, math.Float64bits(x))
		}
		// Processors differ in the last bits of a logarithm, and a rig's file is exported on a desktop.
		data = binary.AppendVarint(data, int64(math.Round(float64(o.Power)*1000)))
		if o.UpperBound {
			data = append(data, '<')
		}
		hash.Write(data)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:8])
}
