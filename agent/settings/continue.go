package settings

import (
	"fmt"
	"slices"

	"cgmap/drivers"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// Correction is the gain that is added to each reading: calibration and cable loss, less the antenna's gain.
func (s *Settings) Correction() units.DB {
	return units.DB(valueOr(s.Sensor.CalibrationOffsetDB, 0)) + s.Sensor.CableLossDB - s.Sensor.AntennaGainDBi
}

// Hearing returns the settings for a rig with this sensor. If it gives ids and the settings have no
// transmitter, they are those of a network with an empty list.
func (s *Settings) Hearing(sensor *drivers.Sensor) *Settings {
	if !sensor.GivesIDs || s.Transmitter != nil || s.Transmitters != nil {
		return s
	}
	unlisted := *s
	unlisted.Transmitters = &Transmitters{network: &site.Network{}}
	return &unlisted
}

// CheckPicked returns store.ErrContradiction if transmitter.id names another than the one whose readings are stored.
func (s *Settings) CheckPicked(picked survey.Source) error {
	if t := s.Transmitter; t != nil && t.ID != "" && picked.Transmitter != "" && !picked.Is(t.ID) {
		return fmt.Errorf("%w %q: its readings are those of %q, not of %q; restore transmitter.id, or choose another survey name",
			store.ErrContradiction, s.Survey, picked.Transmitter, t.ID)
	}
	return nil
}

// Describe is what a rig with these settings stores of a survey of the place. earlier is the stored
// survey that it continues, or zero. It returns store.ErrContradiction if that cannot be continued.
// The warning tells of a change that is allowed, but is wrong if the survey needed a new name.
func (s *Settings) Describe(place site.Site, earlier store.Description) (d store.Description, warning string, err error) {
	d = store.Description{Name: s.Survey, Device: s.Device, Site: place, Rules: s.Rules(), Corrections: earlier.Corrections}
	d.Rules.InvalidBelow = nil // the driver has judged the readings, before it corrected them
	advice := "restore the settings, or choose another survey name"
	if relation, _ := site.Compare(earlier.Site, place); relation == site.Moved {
		t := earlier.Site.Transmitter
		stored := Place{Lat: t.Position.Lat, Lon: t.Position.Lon, HeightM: t.HeightM}
		d.Relocated = s.Transmitter.Was != nil && *s.Transmitter.Was == stored
		advice = fmt.Sprintf("for another mast choose another survey name, and to correct a mistake add this to transmitter: "+
			"was: {lat: %v, lon: %v, height_m: %v}", stored.Lat, stored.Lon, stored.HeightM)
	}
	if how := store.Contradiction(earlier, d); how != "" && earlier.Name != "" {
		return d, "", fmt.Errorf("%w %q: %s; %s", store.ErrContradiction, s.Survey, how, advice)
	}
	now := s.Correction()
	if n := len(d.Corrections); n > 0 && d.Corrections[n-1] != now {
		warning = fmt.Sprintf("calibration, cable and antenna now add %+.4g dB to each reading, and added %+.4g dB to the stored ones, "+
			"which stay as they are: unless the hardware changed too, choose another survey name", now, d.Corrections[n-1])
	}
	d.Corrections = append(slices.DeleteFunc(slices.Clone(d.Corrections), func(gain units.DB) bool { return gain == now }), now)
	return d, warning, nil
}
