// Package estimate reconstructs a whole channel gain map from a few measured cells.
package estimate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"cgmap/model/estimate/internal/scatterer"
	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// Method names an estimator.
type Method string

// The methods. All but Scatterer and Kriging need the transmitter's position.
const (
	Scatterer Method = "scatterer"
	Paper     Method = "paper"
	KPSM      Method = "kpsm"
	ISSM      Method = "issm"
	Kriging   Method = "kriging"
	// KrigingTrend is kriging about a mean that falls with the distance from the transmitter.
	KrigingTrend Method = "kriging-trend"
)

// ErrNoCells means that the method can give no map until something has been measured.
var ErrNoCells = errors.New("no cell has been measured")

// Options are an Estimator's optional settings.
type Options struct {
	// Progress is called every few milliseconds of work, on the goroutine that called Fit.
	// It may block, which is how a caller keeps a fit to a share of the CPU.
	Progress func(stage string, done, total int)
	// MayRelearn, if set, is asked when so much has changed that Scatterer or Kriging would learn
	// everything afresh. If it says no, the map is only updated, and the next fit asks again. It is not
	// asked once the survey has doubled.
	MayRelearn func() bool
	// Workers is how many cores Scatterer and Kriging may use. The map is the same on any number.
	Workers int
	// ReadOnlyMaps promises that the caller changes no map's PowerDBm or SigmaDB, which spares Scatterer
	// and Kriging a copy of them.
	ReadOnlyMaps bool
}

// fitter is one method. It gets valid observations in index order, one per cell.
type fitter interface {
	Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error)
}

// Estimator fits maps of one site. It keeps what it can from one fit for the next, and is not
// safe for concurrent use.
type Estimator struct {
	method     Method
	site       site.Site
	fitter     fitter
	siteDigest func() string
}

// Methods lists the methods that apply to a site, the default first.
func Methods(s site.Site) []Method {
	if s.Transmitter == nil {
		return []Method{Scatterer, Kriging}
	}
	return allMethods()
}

func allMethods() []Method { return []Method{Scatterer, Paper, KPSM, ISSM, Kriging, KrigingTrend} }

// ParseMethod checks a method's name.
func ParseMethod(name string) (Method, error) {
	var names []string
	for _, m := range allMethods() {
		if string(m) == name {
			return m, nil
		}
		names = append(names, string(m))
	}
	return "", fmt.Errorf("unknown method %q: use one of %s", name, strings.Join(names, ", "))
}

// New returns an estimator. An empty method means the site's default. It does no heavy work.
func New(method Method, s site.Site, options Options) (*Estimator, error) {
	if method == "" {
		method = Methods(s)[0]
	}
	if _, err := ParseMethod(string(method)); err != nil {
		return nil, err
	}
	if !slices.Contains(Methods(s), method) {
		return nil, fmt.Errorf("method %s needs the transmitter's position; without it only %s and %s apply", method, Scatterer, Kriging)
	}
	return &Estimator{method: method, site: s, fitter: newFitter(method, s, options), siteDigest: sync.OnceValue(s.Digest)}, nil
}

// Method is the method in use.
func (e *Estimator) Method() Method { return e.method }

// Fit estimates the map from all the cells measured so far, given in any order. The caller owns
// the result. A cancelled fit returns the context's error and leaves the estimator usable.
//
// Scatterer and Kriging update their last map if few cells have changed, which is far cheaper
// and nearly as good as a first fit. Scatterer needs no cells if the transmit power is known.
func (e *Estimator) Fit(ctx context.Context, cells []radiomap.Observation) (*radiomap.Map, error) {
	cells, err := e.usable(cells)
	if err != nil {
		return nil, err
	}
	m, err := e.fitter.Fit(ctx, cells)
	if err != nil {
		return nil, fmt.Errorf("fit %s: %w", e.method, err)
	}
	if len(cells) > 0 {
		m.Model.ExpectedRMSE = m.ExpectedRMSE()
	}
	e.label(&m.Model, cells)
	return m, nil
}

// FitModel gives the Model that Fit would, without the errors and scatterers, which need the map.
// Scatterer then makes none.
func (e *Estimator) FitModel(ctx context.Context, cells []radiomap.Observation) (radiomap.Model, error) {
	s, ok := e.fitter.(*scatterer.Estimator)
	if !ok {
		m, err := e.Fit(ctx, cells)
		if err != nil {
			return radiomap.Model{}, err
		}
		return m.Model, nil
	}
	cells, err := e.usable(cells)
	if err != nil {
		return radiomap.Model{}, err
	}
	model, err := s.FitModel(ctx, cells)
	if err != nil {
		return model, fmt.Errorf("fit %s: %w", e.method, err)
	}
	e.label(&model, cells)
	return model, nil
}

func (e *Estimator) usable(cells []radiomap.Observation) ([]radiomap.Observation, error) {
	if len(cells) == 0 && !e.hasPrior() {
		return nil, ErrNoCells
	}
	return ordered(e.site.Grid, cells)
}

func (e *Estimator) label(m *radiomap.Model, cells []radiomap.Observation) {
	m.Method, m.Cells, m.Inputs = string(e.method), len(cells), radiomap.Inputs(e.siteDigest(), cells)
	for _, o := range cells {
		if o.Unheard {
			m.Cells--
		}
	}
}

// Shrink brings the estimator down to KeptBytes until its next fit, which it slows a little.
func (e *Estimator) Shrink() {
	if f, ok := e.fitter.(interface{ Shrink() }); ok {
		f.Shrink()
	}
}

// hasPrior reports whether physics alone gives the map's level.
func (e *Estimator) hasPrior() bool {
	return e.method == Scatterer && e.site.Transmitter != nil && e.site.Transmitter.Power != nil && e.site.Level != units.Relative
}

// ordered returns a checked copy in index order, so that the same cells give the same map.
func ordered(grid geo.Grid, cells []radiomap.Observation) ([]radiomap.Observation, error) {
	cells = slices.Clone(cells)
	slices.SortFunc(cells, func(a, b radiomap.Observation) int { return grid.Index(a.Cell) - grid.Index(b.Cell) })
	for i, o := range cells {
		switch {
		case !grid.Contains(o.Cell):
			return nil, fmt.Errorf("cell %+v is outside the grid", o.Cell)
		case i > 0 && o.Cell == cells[i-1].Cell:
			return nil, fmt.Errorf("cell %+v is given twice", o.Cell)
		case !(math.Abs(float64(o.Power)) <= survey.MaxLevelDBm):
			return nil, fmt.Errorf("cell %+v has a power of %g dBm, beyond ±%d", o.Cell, o.Power, survey.MaxLevelDBm)
		case !(o.Looks >= 1):
			cells[i].Looks = 1
		}
	}
	return cells, nil
}
