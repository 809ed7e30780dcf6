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
	// Source is set in a network.
	Source Source `json:"source,omitzero"`
}

// Scatterer is a fitted virtual scatterer.
type Scatterer struct {
	Lat     float64 `json:"lat"`
	Lon     float64 `json:"lon"`
	HeightM float64 `json:"height_m"`
	// SRC is its response in equal sectors of azimuth, clockwise from north.
	SRC []units.DB `json:"src_db"`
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
		p.Scatterers = append(p.Scatterers, Scatterer{Lat: Round(at.Lat, 6), Lon: Round(at.Lon, 6), HeightM: Round(s.Position.Z, 1), SRC: src})
	}
	p.ScatterersOmitted = len(m.Scatterers) - len(p.Scatterers)
	return p
}

func strongest(all []radiomap.Scatterer) []radiomap.Scatterer {
	if len(all) <= maxScatterers {
		return all
	}
	return slices.SortedStableFunc(slices.Values(all), func(a, b radiomap.Scatterer) int {
		return cmp.Compare(strength(b.SRC), strength(a.SRC))
	})[:maxScatterers]
}

func strength(src []units.DB) (sum float64) {
	for _, gain := range src {
		sum += gain.Ratio()
	}
	return sum
}

// Model is the inverse of NewModel.
func (p Model) Model(frame geo.Frame) radiomap.Model {
	m := radiomap.Model{
		Method: p.Method, Cells: p.Cells, ExpectedRMSE: p.ExpectedRMSE, CrossValidatedRMSE: p.CrossValidatedRMSE, PathLossExponent: p.PathLossExponent,
	}
	for _, s := range p.Scatterers {
		m.Scatterers = append(m.Scatterers, radiomap.Scatterer{Position: frame.Local(geo.LatLon{Lat: s.Lat, Lon: s.Lon}, s.HeightM), SRC: s.SRC})
	}
	return m
}

func (p Model) check() error {
	offGlobe := func(s Scatterer) bool { return !geo.LatLon{Lat: s.Lat, Lon: s.Lon}.Valid() }
	if p.Method == "" || len(p.Method) > maxNameBytes || p.Cells < 0 || min(p.ExpectedRMSE, p.CrossValidatedRMSE) < 0 || slices.ContainsFunc(p.Scatterers, offGlobe) {
		return errors.New("the method, count of cells, error or a scatterer's position is impossible")
	}
	return cmp.Or(checkRevision(p.Revision), checkLevel(p.Level), p.Source.check())
}
