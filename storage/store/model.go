package store

import (
	"math"

	"cgmap/model/geo"
	"cgmap/model/radiomap"
	"cgmap/model/units"
)

// storedModel may gain fields, since every reader ignores those that it does not know.
type storedModel struct {
	Method             string            `json:"method"`
	Cells              int               `json:"cells"`
	Inputs             string            `json:"inputs,omitempty"`
	ExpectedRMSE       units.DB          `json:"expected_rmse_db,omitempty"`
	CrossValidatedRMSE units.DB          `json:"cross_validated_rmse_db"`
	PathLossExponent   float64           `json:"path_loss_exponent,omitempty"`
	Scatterers         []storedScatterer `json:"scatterers,omitempty"`
	Objective          []float64         `json:"objective,omitempty"`
	Weights            []storedWeight    `json:"weights,omitempty"`
	Location           *storedLocation   `json:"location,omitempty"`
	Findings           []storedFinding   `json:"findings,omitempty"`
}

type storedPoint [3]float64

func storePoint(p geo.Point) storedPoint { return storedPoint{p.X, p.Y, p.Z} }

func (p storedPoint) point() geo.Point { return geo.Point{X: p[0], Y: p[1], Z: p[2]} }

type storedScatterer struct {
	PositionM storedPoint `json:"position_m"`
	SRC       []units.DB  `json:"src_db"`
	Fitted    bool        `json:"fitted,omitempty"`
}

type storedWeight struct {
	Model string  `json:"model"`
	Share float64 `json:"share"`
}

type storedLocation struct {
	PositionM       storedPoint `json:"position_m"`
	RadiusM         float64     `json:"radius_m"`
	Sector          float64     `json:"sector,omitempty"`
	AzimuthDeg      float64     `json:"azimuth_deg,omitempty"`
	AzimuthErrorDeg float64     `json:"azimuth_error_deg,omitempty"`
	// Region has each patch's metres east and north, side and probability.
	Region [][4]float32 `json:"region,omitempty"`
}

type storedFinding struct {
	Subject radiomap.Subject `json:"subject"`
	Stated  float64          `json:"stated,omitempty"`
	Found   float64          `json:"found,omitempty"`
	Error   float64          `json:"error,omitempty"`
	AtM     storedPoint      `json:"at_m,omitzero"`
	Text    string           `json:"text"`
}

func storeModel(m radiomap.Model) storedModel {
	stored := storedModel{
		Method: m.Method, Cells: m.Cells, Inputs: m.Inputs, CrossValidatedRMSE: m.CrossValidatedRMSE,
		ExpectedRMSE: m.ExpectedRMSE, PathLossExponent: m.PathLossExponent, Objective: m.Objective,
	}
	for _, s := range m.Scatterers {
		src := make([]units.DB, len(s.SRC))
		for i, gain := range s.SRC {
			src[i] = units.DB(math.Round(float64(gain)*stepsPerDB) / stepsPerDB)
		}
		stored.Scatterers = append(stored.Scatterers, storedScatterer{storePoint(s.Position), src, s.Fitted})
	}
	for _, w := range m.Weights {
		stored.Weights = append(stored.Weights, storedWeight(w))
	}
	for _, f := range m.Findings {
		stored.Findings = append(stored.Findings, storedFinding{f.Subject, f.Stated, f.Found, f.Error, storePoint(f.At), f.Text})
	}
	if l := m.Location; l != nil {
		stored.Location = &storedLocation{storePoint(l.Position), l.RadiusM, l.Sector, l.AzimuthDeg, l.AzimuthErrorDeg, nil}
		for _, p := range l.Region {
			stored.Location.Region = append(stored.Location.Region, [4]float32{float32(p.Centre.X), float32(p.Centre.Y), float32(p.SideM), float32(p.Probability)})
		}
	}
	return stored
}

func (s storedModel) model() radiomap.Model {
	m := radiomap.Model{
		Method: s.Method, Cells: s.Cells, Inputs: s.Inputs, CrossValidatedRMSE: s.CrossValidatedRMSE,
		ExpectedRMSE: s.ExpectedRMSE, PathLossExponent: s.PathLossExponent, Objective: s.Objective,
	}
	for _, one := range s.Scatterers {
		m.Scatterers = append(m.Scatterers, radiomap.Scatterer{Position: one.PositionM.point(), SRC: one.SRC, Fitted: one.Fitted})
	}
	for _, w := range s.Weights {
		m.Weights = append(m.Weights, radiomap.Weight(w))
	}
	for _, f := range s.Findings {
		m.Findings = append(m.Findings, radiomap.Finding{Subject: f.Subject, Stated: f.Stated, Found: f.Found, Error: f.Error, At: f.AtM.point(), Text: f.Text})
	}
	if l := s.Location; l != nil {
		m.Location = &radiomap.Location{
			Position: l.PositionM.point(), RadiusM: l.RadiusM, Sector: l.Sector, AzimuthDeg: l.AzimuthDeg, AzimuthErrorDeg: l.AzimuthErrorDeg,
		}
		for _, p := range l.Region {
			patch := radiomap.Patch{Centre: geo.Point{X: float64(p[0]), Y: float64(p[1])}, SideM: float64(p[2]), Probability: float64(p[3])}
			m.Location.Region = append(m.Location.Region, patch)
		}
	}
	return m
}
