package export

import (
	"fmt"
	"strconv"
)

// fact is something that a format with room for it says about the whole file.
type fact struct{ name, value string }

func number(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

func (s Survey) facts() []fact {
	facts := []fact{
		{"survey", s.Name}, {"level", string(s.level())}, {"power_unit", s.powerUnit()},
		{"height_datum", heightDatum}, {"cell_m", number(s.Site.Grid.CellM)},
	}
	if t := s.Site.Transmitter; t != nil {
		facts = append(facts,
			fact{"transmitter_lat", number(t.Position.Lat)}, fact{"transmitter_lon", number(t.Position.Lon)},
			fact{"transmitter_height_m", number(t.HeightM)}, fact{"frequency_hz", number(float64(t.Frequency))})
		if t.Power != nil {
			facts = append(facts, fact{"transmitter_power_dbm", number(float64(*t.Power))})
		}
	}
	return facts
}

func (t *table) facts() []fact {
	if t.what == Best {
		return append(t.Survey.facts(),
			fact{"transmitters_heard", strconv.Itoa(len(t.Network.Transmitters))}, fact{"transmitters", strconv.Itoa(len(t.service.servers))})
	}
	facts := append(t.Survey.facts(), fact{"measured_cells", strconv.Itoa(len(t.Cells))})
	if t.what == Map {
		facts = append(facts, fact{"method", t.Map.Model.Method}, fact{"expected_rmse_db", fmt.Sprintf("%.2f", t.Map.ExpectedRMSE())})
		if l := t.Map.Model.Location; l != nil {
			facts = append(facts, fact{"transmitter_estimate", l.Describe(t.grid.Frame)})
		}
		if rmse := t.Map.Model.CrossValidatedRMSE; rmse > 0 {
			facts = append(facts, fact{"cross_validated_rmse_db", fmt.Sprintf("%.2f", rmse)})
		}
	}
	return facts
}
