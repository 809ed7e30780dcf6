package elevation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"math"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/rasterfile"
)

// raster is an open file, with the meaning of its values.
type raster struct {
	*rasterfile.File
	path, key string // key is its section of the settings
	unitM     float64
	pixelM    float64
	// Values beyond these are voids, as many files mark theirs without saying so.
	lowestM, highestM float32
	// Of the values that were read, how many there were, and how many of them were too high.
	read, tooHigh int64
}

func open(f File, key string, g geo.Grid) (*raster, error) {
	const deadSeaM, everestM = -500, 9000
	file, err := rasterfile.Open(f.Path, f.CRS)
	if errors.Is(err, rasterfile.ErrNoSystem) {
		return nil, fmt.Errorf("%w: set %s.crs to its EPSG code", err, key)
	}
	if err != nil {
		return nil, err
	}
	r := &raster{File: file, path: f.Path, key: key, unitM: cmp.Or(f.unitM(), file.UnitM, 1), lowestM: deadSeaM, highestM: everestM}
	switch unsure := f.unitM() == 0 && file.UnitM == 0; {
	case unsure && file.System.UnitM() != 0 && file.System.UnitM() != 1:
		err = fmt.Errorf("%s: its coordinates are in feet, and its heights have no unit: set %s.height_unit to ft or m", f.Path, key)
	case unsure && file.Bytes && key != vegetationKey:
		err = fmt.Errorf("%s: it has 256 shades, like a picture or a shaded relief: if they are altitudes, set %s.height_unit to m", f.Path, key)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	const baseM = 10
	middle := areaOf(g).max.Scale(0.5)
	pixel := func(by geo.Point) geo.Point {
		col, row := file.Pixel(g.Frame.LatLon(middle.Add(by)))
		return geo.Point{X: col, Y: row}
	}
	here := pixel(geo.Point{})
	east, north := pixel(geo.Point{X: baseM}).Sub(here), pixel(geo.Point{Y: baseM}).Sub(here)
	const finestM, coarsestM = 1e-3, 1e5
	if r.pixelM = baseM / math.Sqrt(math.Abs(east.X*north.Y-east.Y*north.X)); !(r.pixelM > finestM && r.pixelM < coarsestM) {
		file.Close()
		return nil, r.elsewhere()
	}
	return r, nil
}

// elsewhere is the error of a file that has nothing for the area.
func (r *raster) elsewhere() error {
	size := r.Full()
	a, okA := r.Position(0, float64(size.Rows))
	b, okB := r.Position(float64(size.Cols), 0)
	if !okA || !okB {
		return fmt.Errorf("%s: its coordinates do not suit its coordinate system: name the right one with %s.crs", r.path, r.key)
	}
	return fmt.Errorf("%s: it has no value in the area: it reaches from %.4f, %.4f to %.4f, %.4f", r.path, a.Lat, a.Lon, b.Lat, b.Lon)
}

// trim leaves out of a box what lies beyond the file, but never the area.
func (r *raster) trim(b box, g geo.Grid) box {
	const parts = 8 // the file's edges are curved
	covered, size := areaOf(g), r.Full()
	for i := range (parts + 1) * (parts + 1) {
		p, ok := r.Position(float64(size.Cols)*float64(i%(parts+1))/parts, float64(size.Rows)*float64(i/(parts+1))/parts)
		if !ok {
			return b
		}
		covered = covered.with(b.nearest(g.Frame.Local(p, 0)))
	}
	return covered
}

// stepM keeps the file's detail. A coarse file gets several nodes to a pixel, or a second interpolation would flatten its ridges.
func (r *raster) stepM(g geo.Grid) float64 {
	const nodesInPixel = 4
	return max(finestStepM, min(r.pixelM, max(r.pixelM/nodesInPixel, g.CellM)))
}

// resample sets every node, from the part of the file that lies under the lattice. It interpolates
// bilinearly, between the means of blocks of pixels where those are much finer than the lattice.
func (r *raster) resample(ctx context.Context, l *lattice) error {
	level := r.Coarsest(l.stepM / r.pixelM)
	perCol, perRow := float64(level.Cols)/float64(r.Full().Cols), float64(level.Rows)/float64(r.Full().Rows)
	pixels := make([]geo.Point, l.cols)
	locate := func(row int) {
		// A projection is straight to a few centimetres over this distance, and slow to compute.
		const straightM = 500
		var from geo.Point
		for last, col := 0, 0; last < l.cols-1; last, col = col, min(col+max(1, int(straightM/l.stepM)), l.cols-1) {
			x, y := r.Pixel(l.position(float64(col), float64(row)))
			to := geo.Point{X: x * perCol, Y: y * perRow}
			for i := last + 1; i < col; i++ {
				pixels[i] = from.Lerp(to, float64(i-last)/float64(col-last))
			}
			pixels[col], from = to, to
		}
	}
	whole := box{max: geo.Point{X: float64(level.Cols), Y: float64(level.Rows)}}
	needed := box{min: whole.max}
	for row := range l.rows {
		locate(row)
		for _, p := range pixels {
			if whole.holds(p) {
				needed = needed.with(p)
			}
		}
	}
	w := newWindow(needed, whole, l.stepM/r.pixelM*perCol)
	if err := level.Scan(ctx, w.bounds, func(col, row int, values []float32) { r.add(w, col, row, values) }); err != nil {
		return fmt.Errorf("%s: %w", r.path, err)
	}
	for row := range l.rows {
		locate(row)
		for col, p := range pixels {
			if l.values[row*l.cols+col] = float32(math.NaN()); whole.holds(p) {
				l.values[row*l.cols+col] = w.at(p)
			}
		}
	}
	return nil
}

// window holds a part of a file, as sums over square blocks of pixels.
type window struct {
	bounds            image.Rectangle
	block, cols, rows int
	sums              []float64
	counts            []int32
}

func newWindow(needed, whole box, pixelsInStep float64) *window {
	const maxBlocks = 3 << 20
	if needed.min.X > needed.max.X {
		return &window{block: 1}
	}
	size := needed.max.Sub(needed.min)
	// Two blocks to a step, as interpolating between them smooths over two.
	block := math.Max(math.Max(1, math.Floor(pixelsInStep/2)), math.Ceil(math.Sqrt(size.X*size.Y/maxBlocks)))
	block = min(block, max(whole.max.X, whole.max.Y))
	low, high := whole.nearest(needed.grown(block+1).min), whole.nearest(needed.grown(block+1).max)
	w := &window{bounds: image.Rect(int(low.X), int(low.Y), int(high.X), int(high.Y)), block: int(block)}
	w.cols, w.rows = (w.bounds.Dx()+w.block-1)/w.block, (w.bounds.Dy()+w.block-1)/w.block
	w.sums, w.counts = make([]float64, w.cols*w.rows), make([]int32, w.cols*w.rows)
	return w
}

func (r *raster) add(w *window, col, row int, values []float32) {
	col, first := col-w.bounds.Min.X, (row-w.bounds.Min.Y)/w.block*w.cols
	for i, v := range values {
		switch v *= float32(r.unitM); {
		case v > r.highestM:
			r.read++
			r.tooHigh++
		case v >= r.lowestM:
			block := first + (col+i)/w.block
			r.read++
			w.sums[block] += float64(v)
			w.counts[block]++
		}
	}
}

// at interpolates between the blocks that have values. It is NaN where those have under half the weight.
func (w *window) at(pixel geo.Point) float32 {
	x := min(max((pixel.X-float64(w.bounds.Min.X))/float64(w.block)-0.5, 0), float64(w.cols-1))
	y := min(max((pixel.Y-float64(w.bounds.Min.Y))/float64(w.block)-0.5, 0), float64(w.rows-1))
	var sum, weights float64
	for corner := range 4 {
		col, row := int(x)+corner%2, int(y)+corner/2
		if i := row*w.cols + col; col < w.cols && row < w.rows && w.counts[i] > 0 {
			weight := (1 - math.Abs(x-float64(col))) * (1 - math.Abs(y-float64(row)))
			sum, weights = sum+weight*w.sums[i]/float64(w.counts[i]), weights+weight
		}
	}
	if weights < 0.5 {
		return float32(math.NaN())
	}
	return float32(sum / weights)
}
