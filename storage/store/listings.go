package store

import (
	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// storedListing is what a network's list says of one transmitter.
type storedListing struct {
	ID        string         `json:"id"`
	Position  *[2]float64    `json:"position,omitempty"` // latitude, longitude
	HeightM   *float64       `json:"height_m,omitempty"`
	Frequency units.Hertz    `json:"frequency_hz,omitempty"`
	Power     *units.DBm     `json:"power_dbm,omitempty"`
	Antenna   *storedAntenna `json:"antenna,omitempty"`
}

func storeListings(n *site.Network) []storedListing {
	stored := make([]storedListing, len(n.Listed))
	for i, l := range n.Listed {
		stored[i] = storedListing{ID: l.ID, HeightM: l.HeightM, Frequency: l.Frequency, Power: l.Power, Antenna: storeAntenna(l.Antenna)}
		if l.Position != nil {
			stored[i].Position = &[2]float64{l.Position.Lat, l.Position.Lon}
		}
	}
	return stored
}

func loadListings(stored []storedListing) (listed []site.Listing) {
	for _, s := range stored {
		l := site.Listing{ID: s.ID, HeightM: s.HeightM, Frequency: s.Frequency, Power: s.Power, Antenna: s.Antenna.model()}
		if s.Position != nil {
			l.Position = &geo.LatLon{Lat: s.Position[0], Lon: s.Position[1]}
		}
		listed = append(listed, l)
	}
	return listed
}

func storeAntenna(a *site.Antenna) *storedAntenna {
	if a == nil {
		return nil
	}
	return &storedAntenna{AzimuthDeg: a.AzimuthDeg, BeamwidthDeg: a.BeamwidthDeg, DowntiltDeg: a.DowntiltDeg}
}

func (a *storedAntenna) model() *site.Antenna {
	if a == nil {
		return nil
	}
	return &site.Antenna{AzimuthDeg: a.AzimuthDeg, BeamwidthDeg: a.BeamwidthDeg, DowntiltDeg: a.DowntiltDeg}
}
