package wire

import (
	"cmp"
	"errors"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// maxScatterers keeps the model, which changes with every fit, from crowding the map off a slow link.
const maxScatterers = 200

// Model describes the fit behind the map.
type Model struct {
	Header
	Revision uint64      `json:"revision"`
	Level    units.Level `json:"level"`
	Method   string      `json:"method"`
	Cells    int         `json:"cells"`
	// ExpectedRMSE is the error of the whole map. It is left out while nothing is measured.
	ExpectedRMSE units.DB `json:"expected_rmse_db,omitempty"`
	// CrossValidatedRMSE is the error near the route. It is left out while there are too few cells to tell.
	CrossValidatedRMSE units.DB    `json:"cross_validated_rmse_db,omitempty"`
	PathLossExponent   float64     `json:"path_loss_exponent,omitempty"`
	Scatterers         []Scatterer `json:"scatterers"`
	// ScatterersOmitted counts the weakest, which were left out of this message.
	ScatterersOmitted int `json:"scatterers_omitted,omitempty"`
	// Weights are those of the default estimator's rival models, the largest first.
	Weights []Weight `json:"weights,omitempty"`
	// Location is set if the map rests on an estimate of the transmitter's position.
	Location *Location `json:"location,omitempty"`
	Findings []Finding `json:"findings,omitempty"`
	// FindingsOmitted counts the last, which were left out of this message.
	FindingsOmitted int `json:"findings_omitted,omitempty"`
	// Source is set in a network.
	Source Source `json:"source,omitzero"`
}

// Scatterer is a virtual scatterer.
type Scatterer struct {
	Lat     float64 `json:"lat"`
	Lon     float64 `json:"lon"`
	HeightM float64 `json:"height_m"`
	// SRC is its response in equal sectors of azimuth, clockwise from north.
	SRC []units.DB `json:"src_db"`
	// Fitted means that the measurements chose its position or strength. Otherwise it is only indicative.
	Fitted bool `json:"fitted"`
}

// NewModel describes a model that was fitted in a frame.
func NewModel(instance string, revision uint64, level units.Level, frame geo.Frame, m radiomap.Model) Model {
	p := Model{
		Header: NewHeader(instance), Revision: revision, Level: level, Method: m.Method, Cells: m.Cells,
		CrossValidatedRMSE: units.DB(Round(m.CrossValidatedRMSE, 2)), PathLossExponent: Round(m.PathLossExponent, 3),
		ExpectedRMSE: units.DB(Round(m.ExpectedRMSE, 2)), Scatterers: []Scatterer{},
	}
	for _, s := range strongest(m.Scatterers) {
		at := frame.LatLon(s.Position)
		src := make([]units.DB, len(s.SRC))
		for i, gain := range s.SRC {
			src[i] = units.DB(Round(gain, 1))
		}
		p.Scatterers = append(p.Scatterers, Scatterer{Lat: Round(at.Lat, 6), Lon: Round(at.Lon, 6), HeightM: Round(s.Position.Z, 1), SRC: src, Fitted: s.Fitted})
	}
	p.ScatterersOmitted = len(m.Scatterers) - len(p.Scatterers)
	for _, w := range m.Weights[:min(len(m.Weights), maxWeights)] {
		p.Weights = append(p.Weights, Weight{w.Model, Round(w.Share, 3)})
	}
	if p.Location = NewLocation(frame, m.Location); p.Location != nil {
		p.Location.Region = newRegion(m.Location)
	}
	for _, f := range m.Findings[:min(len(m.Findings), maxFindings)] {
		p.Findings = append(p.Findings, newFinding(frame, f))
	}
	p.FindingsOmitted = len(m.Findings) - len(p.Findings)
	return p
}

func strongest(all []radiomap.Scatterer) []radiomap.Scatterer {
	if len(all) <= maxScatterers {
		return all
	}
	return slices.SortedStableFunc(slices.Values(all), func(a, b radiomap.Scatterer) int {
		return cmp.Compare(priority(b.Fitted, b.SRC), priority(a.Fitted, a.SRC))
	})[:maxScatterers]
}

// priority puts the fitted before the rest, and then the stronger first.
func priority(fitted bool, src []units.DB) float64 {
	const fittedDB = 1e4
	var sum float64
	for _, gain := range src {
		sum += gain.Ratio()
	}
	strength := max(float64(units.FromRatio(sum)), -fittedDB/2)
	if fitted {
		return strength + fittedDB
	}
	return strength
}

// Model is the inverse of NewModel.
func (p Model) Model(frame geo.Frame) radiomap.Model {
	m := radiomap.Model{
		Method: p.Method, Cells: p.Cells, ExpectedRMSE: p.ExpectedRMSE, CrossValidatedRMSE: p.CrossValidatedRMSE, PathLossExponent: p.PathLossExponent,
		Location: p.Location.Location(frame),
	}
	for _, s := range p.Scatterers {
		m.Scatterers = append(m.Scatterers, radiomap.Scatterer{Position: frame.Local(geo.LatLon{Lat: s.Lat, Lon: s.Lon}, s.HeightM), SRC: s.SRC, Fitted: s.Fitted})
	}
	for _, w := range p.Weights {
		m.Weights = append(m.Weights, radiomap.Weight(w))
	}
	for _, f := range p.Findings {
		m.Findings = append(m.Findings, f.finding(frame))
	}
	return m
}

func (p Model) check() error {
	offGlobe := func(s Scatterer) bool { return !geo.LatLon{Lat: s.Lat, Lon: s.Lon}.Valid() }
	if p.Method == "" || len(p.Method) > maxNameBytes || p.Cells < 0 || min(p.ExpectedRMSE, p.CrossValidatedRMSE) < 0 || slices.ContainsFunc(p.Scatterers, offGlobe) {
		return errors.New("the method, count of cells, error or a scatterer's position is impossible")
	}
	return cmp.Or(checkRevision(p.Revision), checkLevel(p.Level), p.Source.check(), p.Location.check())
}
