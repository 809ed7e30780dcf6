// Package footprints reads and writes files of buildings.
package footprints

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"cgmap/model/basemap"
	"cgmap/model/buildings"
	"cgmap/model/units"
	"cgmap/storage/format/internal/shapefile"
)

// Options are the optional settings of Load.
type Options struct {
	// Area keeps only the buildings that reach into it, whole. Nil keeps all.
	Area *Area
	// DefaultHeightM is for buildings with neither height nor levels. Zero means buildings.DefaultHeightM.
	DefaultHeightM float64
	// HeightProperty names the property that holds the heights, in place of the usual ones.
	HeightProperty string
	// HeightUnit is the unit of that property, or of a usual one whose name gives none. The default is Metres.
	HeightUnit HeightUnit
	// CRS is an EPSG code or well-known text, which overrules what GeoJSON or a shapefile says.
	CRS string
	// Layer chooses among the shapefiles of an archive.
	Layer string
	// Woods reads the outlines and heights of woods in place of buildings.
	Woods bool
	// Progress is told how much of the file has been read.
	Progress func(stage string, done, total int)

	basemap bool // reads water in place of buildings, and streets and streams besides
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

	subject        subject
	defaultHeightM float64
	layer          string   // if it was one of several
	inFeet         []string // the properties that were read so
	warnings       []string
	swapped        bool // some building would be in the area with latitude and longitude exchanged
	lines          []basemap.Line
	fromOSM        bool
}

// Load reads GeoJSON, OSM XML, OSM PBF or Overpass JSON, plain or compressed with gzip or bzip2,
// or a shapefile, plain or zipped. It tells the format from the content.
func Load(ctx context.Context, path string, options Options) (Result, error) {
	f, err := os.Open(path)
	if err != nil {
		return Result{}, err
	}
	defer f.Close()
	result, err := readAny(ctx, f, options)
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", path, subject{woods: options.Woods}.wordError(err))
	}
	return result, nil
}

func readAny(ctx context.Context, f *os.File, options Options) (Result, error) {
	var magic [4]byte
	_, _ = f.ReadAt(magic[:], 0) // readFrom explains a file that is short or unreadable
	switch string(magic[:]) {
	case shapefile.Magic:
		if strings.EqualFold(filepath.Ext(f.Name()), ".shx") {
			return Result{}, errors.New("this is a shapefile's index: name its .shp")
		}
		layer, err := shapefile.Beside(f.Name())
		if err != nil {
			return Result{}, err
		}
		return readLayer(ctx, layer, options)
	case zipMagic:
		size, err := f.Seek(0, io.SeekEnd)
		if err != nil {
			return Result{}, err
		}
		return readArchive(ctx, f, size, options)
	}
	return readFrom(ctx, f, options)
}

// readFrom reads the formats that are one stream.
func readFrom(ctx context.Context, file io.ReadSeeker, options Options) (Result, error) {
	c, err := newCollector(options)
	if err != nil {
		return Result{}, err
	}
	unused := *c
	osm := newAssembler(options.Area, c.heights, c.result.subject)
	pass := func(c *collector) error {
		in, err := watchFromStart(ctx, file, options.Progress)
		if err != nil {
			return err
		}
		return scan(in, c, osm)
	}
	err = pass(c)
	if late, ok := errors.AsType[*lateCRSError](err); ok {
		*c = unused
		c.system = late.system
		err = pass(c)
	}
	if err == nil && osm.lateNodes {
		osm.forgetWays()
		err = pass(&unused)
	}
	if err == nil {
		err = osm.deliver(c)
	}
	if err != nil {
		return Result{}, err
	}
	return c.finish()
}

// String sums the result up for a person.
func (r Result) String() string {
	s := units.Count(r.Buildings, "building")
	if r.Parts > 0 {
		s += " and " + units.Count(r.Parts, "part")
	}
	if r.layer != "" {
		s += fmt.Sprintf(" from %q", r.layer)
	}
	if r.inFeet != nil {
		s += fmt.Sprintf(", with %s read as feet", strings.Join(r.inFeet, " and "))
	}
	if r.NoHeight > 0 {
		s += fmt.Sprintf(", %d without a height taken as %g m", r.NoHeight, r.defaultHeightM)
	}
	var leftOut []string
	if r.Outside > 0 {
		leftOut = append(leftOut, fmt.Sprintf("%d outside the area", r.Outside))
	}
	if r.Incomplete > 0 {
		leftOut = append(leftOut, units.Inflect(r.Incomplete, "with an incomplete outline", "with incomplete outlines"))
	}
	if leftOut != nil {
		s += fmt.Sprintf("; of the file's %s, left out %s", units.Count(r.Buildings+r.Outside+r.Incomplete, "building"), strings.Join(leftOut, " and "))
	}
	return r.subject.word(s)
}

// Doubts are what may be wrong with the buildings, each with its remedy.
func (r Result) Doubts() []string { return r.warnings }

// Warning says why the file gave no buildings. It is empty if it gave some.
func (r Result) Warning() string { return r.subject.word(r.warning()) }

func (r Result) warning() string {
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
