package store

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store/internal/record"
)

// A chunk is a run of samples, each a byte of flags and then its differences from the one before.
const (
	samplesInChunk = 100 // so that several chunks fill a page

	stepsPerDegree = 1e8 // about a millimetre
	stepsPerMetre  = 100
	stepsPerDB     = 100
)

const (
	flagHeight = 1 << iota
	flagTime
	flagAtFloor
	flagClipped
	flagOnTrack
	// These two are of format 2. A source is its place among those of the chunk, which is spelt out
	// where it is new: each chunk stands alone, and holds transmitters that have no cells.
	flagSource
	flagScan
)

// Samples visits the stored samples, oldest first, until visit returns an error. They are rounded
// to 1e-8°, 1 cm, 0.01 dB and 1 ms. A member gives those of its transmitter.
func (s *Survey) Samples(visit func(survey.Sample) error) error {
	if s.parent != nil {
		return s.parent.Samples(func(sample survey.Sample) error {
			if sample.Source.Key() != s.source.Key() {
				return nil
			}
			return visit(sample)
		})
	}
	const chunksAtOnce = 64 // short transactions, so that a slow visitor pins no pages
	for next, end := uint64(0), s.currentHead().NextSample; next < end; {
		var samples []survey.Sample
		from := s.key(kindSamples, next)
		next = end
		err := s.db.view(func(t *txn) error {
			return t.each(from, func(r record.Record) (more bool, err error) {
				if r.Key.Index >= end || len(samples) >= chunksAtOnce*samplesInChunk {
					next = r.Key.Index
					releaseMappedPages(t.tx)
					return false, nil
				}
				samples, err = decodeSamples(samples, r.Payload)
				return true, err
			})
		})
		for i := 0; err == nil && i < len(samples); i++ {
			err = visit(samples[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// appendSamples numbers the samples from next, and returns the number after the last.
func (s *Survey) appendSamples(t *txn, next uint64, samples []survey.Sample) (uint64, error) {
	// A commit that reported failure may have left some.
	if err := t.deleteFrom(s.key(kindSamples, next)); err != nil {
		return 0, err
	}
	for chunk := range slices.Chunk(samples, samplesInChunk) {
		if err := t.put(s.key(kindSamples, next), encodeSamples(chunk, t.format > 1)); err != nil {
			return 0, err
		}
		next += uint64(len(chunk))
	}
	return next, nil
}

// encodeSamples leaves out samples with no usable position or power, which no grid would take.
func encodeSamples(samples []survey.Sample, withSources bool) []byte {
	const maxHeightM = 1e6
	var out []byte
	var lat, lon, power, height, utc, scan int64
	var sources []survey.Source
	put := func(previous *int64, value int64) {
		out, *previous = binary.AppendVarint(out, value-*previous), value
	}
	for _, s := range samples {
		if !s.Position.Valid() || !(math.Abs(float64(s.Power)) <= survey.MaxLevelDBm) {
			continue
		}
		hasHeight, hasTime := s.HasHeight && math.Abs(s.HeightM) <= maxHeightM, !s.UTC.IsZero()
		hasSource, inScan := withSources && s.Source != survey.Source{} && s.Source.Valid(), withSources && s.Scan != 0
		out = append(out, flagIf(hasHeight, flagHeight)|flagIf(hasTime, flagTime)|flagIf(hasSource, flagSource)|flagIf(inScan, flagScan)|
			flagIf(s.AtFloor, flagAtFloor)|flagIf(s.Clipped, flagClipped)|flagIf(s.OnTrack, flagOnTrack))
		put(&lat, int64(math.Round(s.Position.Lat*stepsPerDegree)))
		put(&lon, int64(math.Round(s.Position.Lon*stepsPerDegree)))
		put(&power, int64(math.Round(float64(s.Power)*stepsPerDB)))
		if hasHeight {
			put(&height, int64(math.Round(s.HeightM*stepsPerMetre)))
		}
		if hasTime {
			put(&utc, s.UTC.UnixMilli())
		}
		if hasSource {
			out, sources = appendSource(out, sources, s.Source)
		}
		if inScan {
			put(&scan, int64(s.Scan))
		}
	}
	return out
}

func appendSource(out []byte, known []survey.Source, source survey.Source) ([]byte, []survey.Source) {
	if i := slices.Index(known, source); i >= 0 {
		return binary.AppendUvarint(out, uint64(i)), known
	}
	out = binary.AppendUvarint(out, uint64(len(known)))
	for _, text := range []string{source.Transmitter, source.Channel} {
		out = append(append(out, byte(len(text))), text...)
	}
	return binary.AppendUvarint(out, uint64(math.Round(float64(source.Frequency)))), append(known, source)
}

func (d *decoder) source(known []survey.Source) (survey.Source, []survey.Source) {
	if i := d.uvarint(); i < uint64(len(known)) {
		return known[i], known
	}
	text := func() string { return string(d.bytes(int(d.bytes(1)[0]))) }
	source := survey.Source{Transmitter: text(), Channel: text(), Frequency: units.Hertz(d.uvarint())}
	return source, append(known, source)
}

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}

func decodeSamples(samples []survey.Sample, payload []byte) ([]survey.Sample, error) {
	in := decoder{rest: payload}
	var lat, lon, power, height, utc, scan int64
	var sources []survey.Source
	for len(in.rest) > 0 {
		flags := in.bytes(1)[0]
		lat += in.varint()
		lon += in.varint()
		power += in.varint()
		s := survey.Sample{
			Position: geo.LatLon{Lat: float64(lat) / stepsPerDegree, Lon: float64(lon) / stepsPerDegree},
			Power:    units.DBm(power) / stepsPerDB,
			AtFloor:  flags&flagAtFloor != 0, Clipped: flags&flagClipped != 0, OnTrack: flags&flagOnTrack != 0,
		}
		if flags&flagHeight != 0 {
			height += in.varint()
			s.HeightM, s.HasHeight = float64(height)/stepsPerMetre, true
		}
		if flags&flagTime != 0 {
			utc += in.varint()
			s.UTC = time.UnixMilli(utc).UTC()
		}
		if flags&flagSource != 0 {
			s.Source, sources = in.source(sources)
		}
		if flags&flagScan != 0 {
			scan += in.varint()
			s.Scan = uint64(scan)
		}
		samples = append(samples, s)
	}
	return samples, in.err
}
