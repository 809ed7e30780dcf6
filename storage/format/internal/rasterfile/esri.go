package rasterfile

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/input"
	"cgmap/storage/format/text"
)

var esriKeys = []string{"ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"}

// esriGrid is a pass through an ESRI ASCII grid: pairs of a key and a number, then the values in rows from the north.
type esriGrid struct {
	words  *bufio.Scanner // at the first value, after the header
	header map[string]float64
}

func openESRI(s source) (*esriGrid, error) {
	r, err := input.Unpack(s.fromStart())
	if err != nil {
		return nil, err
	}
	g := &esriGrid{bufio.NewScanner(text.NewReader(r)), map[string]float64{}}
	g.words.Split(bufio.ScanWords)
	for g.words.Scan() {
		key := strings.Replace(strings.ToLower(g.words.Text()), "centre", "center", 1)
		if _, repeated := g.header[key]; repeated || !slices.Contains(esriKeys, key) {
			break
		}
		g.words.Scan()
		if g.header[key], err = esriNumber(g.words.Text()); err != nil {
			return nil, fmt.Errorf("its %s: %w", key, err)
		}
	}
	if len(g.header) == 0 {
		return nil, ErrUnknownFormat
	}
	return g, nil
}

// esriNumber also takes a decimal comma, which ArcGIS writes in some countries.
func esriNumber(word string) (float64, error) {
	if strings.EqualFold(word, "-nan") {
		return math.NaN(), nil
	}
	v, err := strconv.ParseFloat(strings.Replace(word, ",", ".", 1), 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a number", word)
	}
	return v, nil
}

// edge is the coordinate of the western or southern edge, along the axis x or y.
func (g *esriGrid) edge(axis string, cell float64) (float64, error) {
	if corner, found := g.header[axis+"llcorner"]; found {
		return corner, nil
	}
	if centre, found := g.header[axis+"llcenter"]; found {
		return centre - cell/2, nil
	}
	return 0, fmt.Errorf("its header lacks %sllcorner", axis)
}

func readESRI(s source) (*File, error) {
	g, err := openESRI(s)
	if err != nil {
		return nil, err
	}
	cols, rows := g.header["ncols"], g.header["nrows"]
	dx, dy := cmp.Or(g.header["cellsize"], g.header["dx"]), cmp.Or(g.header["cellsize"], g.header["dy"])
	if !(min(cols, rows) >= 1 && max(cols, rows) <= maxSide && min(dx, dy) > 0) || cols != math.Floor(cols) || rows != math.Floor(rows) {
		return nil, fmt.Errorf("its header needs ncols and nrows from 1 to %d, and a cellsize above 0", maxSide)
	}
	west, westErr := g.edge("x", dx)
	south, southErr := g.edge("y", dy)
	if err := cmp.Or(westErr, southErr); err != nil {
		return nil, err
	}
	f := &File{origin: geo.Point{X: west, Y: south + rows*dy}, across: geo.Point{X: dx}, down: geo.Point{Y: -dy}}
	f.levels = []Level{{int(cols), int(rows), func(ctx context.Context, window image.Rectangle, visit Visit) error {
		g, err := openESRI(s)
		if err != nil {
			return err
		}
		return g.scan(ctx, int(cols), int(rows), window, visit)
	}}}
	const maxCellDeg = 0.05
	switch projection := strings.TrimSpace(s.beside(".prj")); {
	case s.system != "" || projection != "":
		f.System, err = parseSystem(cmp.Or(s.system, projection))
		if feetInProjection.MatchString(projection) {
			f.UnitM = MetresInFoot
		}
	case dx <= maxCellDeg && math.Abs(west) <= 360 && math.Abs(south) <= 91:
		f.Assumed = "it has no .prj beside it, so it is taken to be in WGS 84 degrees"
	default:
		err = fmt.Errorf("there is no .prj beside it, so %w", ErrNoSystem)
	}
	return f, err
}

var feetInProjection = regexp.MustCompile(`(?is)VERT_?C.*UNIT\["[^"]*f(oo|ee)t`)

// scan counts the values to the end, since one too few or too many shifts all that follow it.
func (g *esriGrid) scan(ctx context.Context, cols, rows int, window image.Rectangle, visit Visit) error {
	if int64(cols)*int64(rows) > maxPixels {
		return errTooFine
	}
	noData, marked := g.header["nodata_value"]
	values := make([]float32, window.Dx())
	more := len(g.words.Bytes()) > 0
	for row := range rows {
		wanted := row >= window.Min.Y && row < window.Max.Y
		for col := range cols {
			if !more {
				return cmp.Or(g.words.Err(), io.ErrUnexpectedEOF)
			}
			if wanted && col >= window.Min.X && col < window.Max.X {
				v, err := esriNumber(g.words.Text())
				if err != nil {
					return fmt.Errorf("row %d, column %d: %w", row+1, col+1, err)
				}
				if values[col-window.Min.X] = float32(v); marked && float32(v) == float32(noData) {
					values[col-window.Min.X] = void
				}
			}
			more = g.words.Scan()
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if wanted {
			visit(window.Min.X, row, values)
		}
	}
	const endOfDOSFile = "\x1a"
	if more && g.words.Text() != endOfDOSFile {
		return errors.New("it has more values than its ncols and nrows allow")
	}
	return g.words.Err()
}
