package wire

import (
	"errors"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/units"
)

const maxSuggestions = 100

// Advice says where to measure next, and whether the survey can stop. It is for a person: the way
// to a suggested cell has not been checked.
type Advice struct {
	Cells int `json:"cells"` // how many measured cells it rests on
	// ExpectedRMSE is left out while nothing is measured, and TargetRMSE if none is set.
	ExpectedRMSE  units.DB     `json:"expected_rmse_db,omitempty"`
	TargetRMSE    units.DB     `json:"target_rmse_db,omitempty"`
	TargetReached bool         `json:"target_reached"`
	Next          []Suggestion `json:"next"`           // the first to visit first
	Note          string       `json:"note,omitempty"` // why there is no suggestion
}

// Suggestion is the centre of a cell to measure.
type Suggestion struct {
	Lat     float64 `json:"lat"`
	Lon     float64 `json:"lon"`
	HeightM float64 `json:"height_m"`
}

func (a *Advice) check() error {
	offGlobe := func(s Suggestion) bool { return !geo.LatLon{Lat: s.Lat, Lon: s.Lon}.Valid() }
	if a != nil && (len(a.Next) > maxSuggestions || slices.ContainsFunc(a.Next, offGlobe)) {
		return errors.New("the advice has too many suggestions, or one that is not on the globe")
	}
	return nil
}
