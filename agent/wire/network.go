package wire

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"unicode/utf8"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// Network is the part of a site that only a network has.
type Network struct {
	Transmitters []Listing `json:"transmitters"`
	// TransmittersOmitted counts those on the rig's list that are left out of this message.
	TransmittersOmitted int `json:"transmitters_omitted,omitempty"`
}

// Listing is what the user has stated of one transmitter. Lat and Lon come together or not at all.
type Listing struct {
	ID        string      `json:"id"`
	Lat       *float64    `json:"lat,omitempty"`
	Lon       *float64    `json:"lon,omitempty"`
	HeightM   *float64    `json:"height_m,omitempty"`
	Frequency units.Hertz `json:"frequency_hz,omitempty"`
	Power     *units.DBm  `json:"power_dbm,omitempty"`
	Antenna   *Antenna    `json:"antenna,omitempty"`
}

// newNetwork leaves out a listing for which a decoder would refuse the whole site.
func newNetwork(n *site.Network) *Network {
	if n == nil {
		return nil
	}
	p := &Network{Transmitters: []Listing{}}
	for _, listed := range n.Listed {
		if l := newListing(listed); l.check() == nil {
			p.Transmitters = append(p.Transmitters, l)
		}
	}
	p.TransmittersOmitted = len(n.Listed) - len(p.Transmitters)
	return p
}

func newListing(l site.Listing) Listing {
	p := Listing{ID: l.ID, HeightM: l.HeightM, Frequency: l.Frequency, Power: l.Power, Antenna: newAntenna(l.Antenna)}
	if l.Position != nil {
		p.Lat, p.Lon = &l.Position.Lat, &l.Position.Lon
	}
	return p
}

func (n *Network) model() *site.Network {
	if n == nil {
		return nil
	}
	network := &site.Network{}
	for _, l := range n.Transmitters {
		network.Listed = append(network.Listed, site.Listing{
			ID: l.ID, Position: l.position(), HeightM: l.HeightM, Frequency: l.Frequency, Power: l.Power, Antenna: l.Antenna.model(),
		})
	}
	return network
}

// first returns the network with only so many of its transmitters.
func (n *Network) first(count int) *Network {
	return &Network{Transmitters: n.Transmitters[:count], TransmittersOmitted: n.TransmittersOmitted + len(n.Transmitters) - count}
}

func (l Listing) position() *geo.LatLon {
	if l.Lat == nil || l.Lon == nil {
		return nil
	}
	return &geo.LatLon{Lat: *l.Lat, Lon: *l.Lon}
}

func (n *Network) check() error {
	if n == nil {
		return nil
	}
	if n.TransmittersOmitted < 0 {
		return errors.New("transmitters_omitted is negative")
	}
	for _, l := range n.Transmitters {
		if err := l.check(); err != nil {
			return err
		}
	}
	return nil
}

func (l Listing) check() error {
	if l.ID == "" || len(l.ID) > survey.MaxIDBytes || !utf8.ValidString(l.ID) {
		return fmt.Errorf("a listed transmitter needs an id of 1 to %d bytes", survey.MaxIDBytes)
	}
	at, heightM := cmp.Or(l.position(), &geo.LatLon{}), *cmp.Or(l.HeightM, new(0.0))
	whole := Transmitter{Lat: at.Lat, Lon: at.Lon, HeightM: heightM, Frequency: cmp.Or(l.Frequency, site.DefaultFrequency), Power: l.Power, Antenna: l.Antenna}
	if (l.Lat == nil) != (l.Lon == nil) || math.IsNaN(heightM) || whole.check() != nil {
		return fmt.Errorf("the listed transmitter %q has an impossible position, height, frequency, power or antenna", l.ID)
	}
	return nil
}
