package offline

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"

	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/storage/store"
)

// IsDatabase tells a survey database from a log by its first bytes.
func IsDatabase(path string) bool {
	const magicOffset, boltMagic = 16, 0xED0CDAED
	// Reading from a pipe would take the bytes away from the log's reader.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	head := make([]byte, magicOffset+4)
	_, err = io.ReadFull(f, head)
	return err == nil && binary.LittleEndian.Uint32(head[magicOffset:]) == boltMagic
}

// Regrid averages a stored survey's samples into the cells of another site. A limit that the rules
// leave out is the stored one. If samples are missing and the grid is the same, it gives the stored cells.
func Regrid(ctx context.Context, stored *store.Survey, s site.Site, rules survey.Rules) (Measured, error) {
	was := stored.Description()
	rules.NoiseFloor, rules.InvalidBelow = cmp.Or(rules.NoiseFloor, was.Rules.NoiseFloor), cmp.Or(rules.InvalidBelow, was.Rules.InvalidBelow)
	var m Measured
	gridder, asBefore := survey.NewGridder(s, rules), survey.NewGridder(was.Site, was.Rules)
	err := stored.Samples(func(sample survey.Sample) error {
		m.add(gridder, sample)
		sample.OnTrack = false // only counted, so spare the weighting
		asBefore.Add(sample)
		return ctx.Err()
	})
	if err != nil {
		return Measured{}, err
	}
	m.Cells, m.Counters = gridder.Cells(), gridder.Counters()

	cells, err := stored.Cells()
	if err != nil {
		return Measured{}, err
	}
	var taken int64
	for _, c := range cells {
		taken += c.Samples
	}
	// Stored samples are rounded, which can move the odd one over the area's edge.
	const nearlyAll = 0.999
	kept := asBefore.Counters().InCells()
	switch {
	case float64(kept) >= nearlyAll*float64(taken):
	case s.Grid.Equal(was.Site.Grid):
		m.Cells, m.Counters = cells, survey.Counters{survey.Accepted: taken}
	case kept == 0:
		return Measured{}, errors.New("the survey holds cells but no samples, as a collector's does: the settings' area must be the stored one")
	default:
		m.Warnings = append(m.Warnings, fmt.Sprintf("only %d of the survey's %d readings are still stored: the cells come from those", kept, taken))
	}
	return m, nil
}
