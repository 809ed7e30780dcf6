// Package report makes one self-contained HTML document of a survey, for a client.
package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"cgmap/internal/cli"
	"cgmap/internal/coverage"
	"cgmap/internal/measurements"
	"cgmap/internal/results"
	"cgmap/model/basemap"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/network"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/export"
	"cgmap/storage/format/mission"
)

// The requirement where none is stated.
const (
	DefaultThresholdDBm = -100
	DefaultPercent      = 95
)

// Request is what to judge, and how to head the document.
type Request struct {
	// Threshold is the level that Percent of the area must reach. Nil means DefaultThresholdDBm.
	Threshold *float64
	Percent   float64
	// Polygon names a GeoJSON file of the area. Empty means the whole map.
	Polygon string
	// HeightM chooses a layer. Nil means the one with the most measured cells.
	HeightM *float64
	Method  estimate.Method
	Title   string
	Version string
	Date    time.Time

	polygons [][][]geo.LatLon
}

// Prepare finds the user's mistakes that need no measurements, and reads the polygon.
func (r *Request) Prepare() error {
	if r.Threshold != nil && !(math.Abs(*r.Threshold) <= survey.MaxLevelDBm) {
		return cli.Usagef("--threshold-dbm is %g; allowed: a level within ±%d", *r.Threshold, survey.MaxLevelDBm)
	}
	if !(r.Percent > 1 && r.Percent <= 100) {
		return cli.Usagef("--percent is %g; allowed: above 1 and at most 100, such as 95", r.Percent)
	}
	if r.Polygon == "" {
		return nil
	}
	polygons, err := mission.LoadKeepOut(r.Polygon)
	if err != nil {
		return cli.Usagef("--polygon: %w", err)
	}
	for _, p := range polygons {
		r.polygons = append(r.polygons, p)
	}
	return nil
}

// Report is a survey, mapped and judged.
type Report struct {
	request   Request
	survey    measurements.Survey
	basemap   *basemap.Map
	notes     *Notes
	threshold float64
	area      coverage.Area
	shares    coverage.Shares

	// network has one transmitter if the survey has. models are those of the mapped, by id.
	network *network.Survey
	models  map[string]radiomap.Model
	// servers index the network's mapped transmitters, the one that serves the most of the area first.
	servers []int
	served  []int // cells of the area, by transmitter
	// These are of the best server, by Grid.Index, with NaN where there is none. best indexes the transmitters.
	best, level, sigma, probability []float32
	// mapped are the area's cells that have a level, and measured those of the layer in which anything was heard.
	mapped   []int
	measured []radiomap.Observation
}

// New fits the survey as fit does, and judges it. notes holds what has been logged of the work.
func New(ctx context.Context, request Request, in measurements.Survey, fitter results.Fitter, notes *Notes) (*Report, error) {
	r := &Report{request: request, survey: in, notes: notes, network: in.Network, models: map[string]radiomap.Model{}, threshold: DefaultThresholdDBm}
	if r.network == nil {
		id := "Transmitter"
		if tx := in.Settings.Transmitter; tx != nil {
			id = cmp.Or(tx.ID, id)
		}
		r.network = &network.Survey{Site: in.Site, Transmitters: []network.Transmitter{{ID: id, Site: in.Site, Cells: in.Cells}}}
	}
	if err := r.settle(); err != nil {
		return nil, err
	}
	simulation, err := coverage.NewSimulation(in.Site, r.area, r.threshold)
	if err != nil {
		return nil, cli.Usage(err)
	}
	var fitted sync.Mutex
	fitter.Fitted = func(ctx context.Context, id string, s site.Site, m *radiomap.Map, e *estimate.Estimator) error {
		if err := simulation.Add(ctx, id, s.Transmitter, m, e); err != nil {
			return err
		}
		fitted.Lock()
		defer fitted.Unlock()
		r.models[cmp.Or(id, r.network.Transmitters[0].ID)] = m.Model
		return nil
	}
	result, err := fitter.Measured(ctx, in.Named(""), export.Best, r.request.Method)
	if err != nil {
		return nil, err
	}
	if result.Ranking == nil {
		result.Ranking = network.NewRanking(in.Site.Grid.Len())
		result.Ranking.Add(0, "", result.Map.PowerDBm, result.Map.SigmaDB)
	}
	r.rank(result.Ranking)
	r.shares, r.basemap = simulation.Shares(), in.Settings.Basemap(ctx, in.Site.Grid, fitter.Log)
	if r.partial() {
		fitter.Log.Warn(percent(r.area.BeyondGrid) + " of the polygon lies outside the map, and is not judged: to include it, widen the settings' area")
	}
	return r, ctx.Err()
}

// settle chooses the method, the threshold and the area.
func (r *Report) settle() error {
	request, place := &r.request, r.survey.Site
	request.Method = cmp.Or(request.Method, r.survey.Settings.Estimator.Method)
	if m := request.Method; m != "" && m != estimate.Scatterer && m != estimate.Kriging {
		return cli.Usagef("a report needs a method that says how its errors are correlated: give --method %s or %s, not %q", estimate.Scatterer, estimate.Kriging, m)
	}
	if request.Threshold != nil {
		r.threshold = *request.Threshold
	} else if place.Level == units.Relative {
		return cli.Usagef("the levels are not calibrated, so the default of %d dBm means nothing: give --threshold-dbm on the sensor's own scale", DefaultThresholdDBm)
	}
	visited, cells := r.network.Visited(), make([]int, len(place.Grid.HeightsM))
	if len(visited) == 0 {
		return errors.New("no reading fell in a cell, so there is nothing to report")
	}
	for _, o := range visited {
		cells[o.Cell.Layer]++
	}
	layer := slices.Index(cells, slices.Max(cells))
	if request.HeightM != nil {
		if layer = slices.Index(place.Grid.HeightsM, *request.HeightM); layer < 0 {
			return cli.Usagef("--height-m is %g, but the layers are at %g m", *request.HeightM, place.Grid.HeightsM)
		}
	}
	r.measured = slices.DeleteFunc(visited, func(o radiomap.Observation) bool { return o.Cell.Layer != layer })
	r.area = coverage.NewArea(place.Grid, layer, request.polygons)
	return nil
}

func (r *Report) rank(ranking *network.Ranking) {
	grid := r.area.Grid
	for _, values := range []*[]float32{&r.best, &r.level, &r.sigma, &r.probability} {
		*values = blank(grid)
	}
	first := grid.Index(geo.Cell{Layer: r.area.Layer})
	for i := first; i < first+grid.Cols*grid.Rows; i++ {
		if at, found := ranking.At(i); found {
			r.best[i], r.level[i], r.sigma[i], r.probability[i] = float32(at.Server), float32(at.PowerDBm), float32(at.SigmaDB), float32(at.Probability)
		}
	}
	r.served = make([]int, len(r.network.Transmitters))
	for _, i := range r.area.Cells {
		if r.best[i] >= 0 {
			r.mapped = append(r.mapped, i)
			r.served[int(r.best[i])]++
		}
	}
	r.servers = ranking.Servers()
	slices.SortStableFunc(r.servers, func(a, b int) int { return r.served[b] - r.served[a] })
}

func blank(grid geo.Grid) []float32 { return slices.Repeat([]float32{float32(math.NaN())}, grid.Len()) }

// partial reports whether more of the polygon is off the map than a sliver along its edge.
func (r *Report) partial() bool { return r.area.BeyondGrid >= 0.005 }

// share is that of the area's mapped cells for which something holds.
func (r *Report) share(holds func(index int) bool) float64 {
	count := 0
	for _, i := range r.mapped {
		if holds(i) {
			count++
		}
	}
	return float64(count) / float64(len(r.mapped))
}

// Summary is the verdict in a line.
func (r *Report) Summary() string {
	v := r.verdict()
	line := fmt.Sprintf("%s: an estimated %s of the area is at or above %s (90 %% interval: %s to %s), and %s is required",
		v.Outcome, v.Share, v.Threshold, v.Low, v.High, v.Required)
	if v.Contradicted != "" {
		line = fmt.Sprintf("%s: the map is far from %s of the measured cells; list the transmitters' positions, or judge fewer with --transmitter", v.Outcome, v.Contradicted)
	}
	return strings.NewReplacer(nbsp, " ", "−", "-").Replace(line)
}
