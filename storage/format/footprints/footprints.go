// Package footprints reads and writes files of buildings.
package footprints

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"cgmap/model/buildings"
)

// Options are the optional settings of Load.
type Options struct {
	// Area keeps only the buildings that reach into it, whole. Nil keeps all.
	Area *Area
	// DefaultHeightM is for buildings with neither height nor levels. Zero means buildings.DefaultHeightM.
	DefaultHeightM float64
	// Progress is told how much of the file has been read.
	Progress func(stage string, done, total int)
}

// Result is what a file held.
type Result struct {
	// Footprints has one entry for each separate piece of a building, and for each part that rises above it.
	Footprints []buildings.Footprint

	Buildings  int // kept
	NoHeight   int // of those, how many got the default height
	Parts      int // building parts kept besides
	Outside    int // beyond the area
	Incomplete int // left out because a ring does not close, as at the edge of an extract

	defaultHeightM float64
	swapped        bool // some building would be in the area with latitude and longitude exchanged
}

// Load reads GeoJSON, OSM XML, OSM PBF or Overpass JSON, plain or compressed with gzip or bzip2.
// It tells the format from the content.
func Load(ctx context.Context, path string, options Options) (Result, error) {
	f, err := os.Open(path)
	if err != nil {
		return Result{}, err
	}
	defer f.Close()
	result, err := readFrom(ctx, f, options)
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", path, err)
	}
	return result, nil
}

// readFrom is Load on an open file.
func readFrom(ctx context.Context, file io.ReadSeeker, options Options) (Result, error) {
	c := &collector{area: options.Area}
	c.result.defaultHeightM = cmp.Or(options.DefaultHeightM, buildings.DefaultHeightM)
	watched, osm := &watchedFile{ctx: ctx, file: file, progress: options.Progress}, newAssembler(options.Area)
	err := scan(watched, c, osm)
	if err == nil && osm.lateNodes {
		osm.forgetWays()
		err = scan(watched, &collector{area: c.area}, osm)
	}
	if err == nil {
		err = osm.deliver(c)
	}
	if err != nil {
		return Result{}, err
	}
	return c.finish(), nil
}

// String sums the result up for a person.
func (r Result) String() string {
	s := fmt.Sprintf("%d buildings", r.Buildings)
	if r.Parts > 0 {
		s += fmt.Sprintf(" and %d parts", r.Parts)
	}
	if r.NoHeight > 0 {
		s += fmt.Sprintf(", %d without a height taken as %g m", r.NoHeight, r.defaultHeightM)
	}
	var leftOut []string
	if r.Outside > 0 {
		leftOut = append(leftOut, fmt.Sprintf("%d outside the area", r.Outside))
	}
	if r.Incomplete > 0 {
		leftOut = append(leftOut, fmt.Sprintf("%d with incomplete outlines", r.Incomplete))
	}
	if leftOut != nil {
		s += fmt.Sprintf("; of the file's %d buildings, left out %s", r.Buildings+r.Outside+r.Incomplete, strings.Join(leftOut, " and "))
	}
	return s
}

// Warning says why the file gave no buildings. It is empty if it gave some.
func (r Result) Warning() string {
	switch {
	case len(r.Footprints) > 0:
		return ""
	case r.swapped:
		return "no building lies in the area, but some would with latitude and longitude exchanged: GeoJSON puts longitude first"
	case r.Outside > 0:
		return "no building lies in the area: check that the file covers this site"
	}
	return "the file holds no complete building; an Overpass query must end in \"out geom;\""
}
