package settings

import (
	"fmt"
	"math"
	"os"
	"unicode/utf8"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/sitelist"
)

const listKey = "transmitters.list"

// Transmitters describes a network. With neither a file nor a list, all that are heard are unlisted.
type Transmitters struct {
	File string `yaml:"file"`
	// IDColumn names the file's columns of ids, with commas between them.
	IDColumn string    `yaml:"id_column"`
	List     []Listing `yaml:"list"`

	network *site.Network
}

// Listing is one of a network's transmitters. All but the ID may be left out.
type Listing struct {
	ID        string      `yaml:"id"`
	Lat       *float64    `yaml:"lat"`
	Lon       *float64    `yaml:"lon"`
	HeightM   *float64    `yaml:"height_m"`
	Frequency units.Hertz `yaml:"frequency_hz"`
	Power     *units.DBm  `yaml:"power_dbm"`
	Antenna   *Antenna    `yaml:"antenna"`
}

// Network is what the settings list. It is nil if they have no transmitters section.
func (s *Settings) Network() *site.Network {
	if s.Transmitters == nil {
		return nil
	}
	return s.Transmitters.network
}

// check also makes the network.
func (t *Transmitters) check(r *report) {
	if t == nil {
		return
	}
	if r.given("transmitter") {
		r.refuse("transmitters", "not allowed beside transmitter: give one or the other")
	}
	if r.given("transmitters.file") && r.given(listKey) {
		r.refuse(listKey, "not allowed beside transmitters.file: give one or the other")
	}
	t.network = &site.Network{}
	taken := map[string]bool{}
	for i, l := range t.List {
		key := itemKey(listKey, i)
		l.check(r, key)
		if taken[survey.CanonicalID(l.ID)] {
			r.refuse(key+".id", "%.80q is listed twice: write a PCI with its channel, as in 203@2300", l.ID)
		}
		taken[survey.CanonicalID(l.ID)] = true
		t.network.Listed = append(t.network.Listed, l.model())
	}
	if r.given("transmitters.file") {
		t.read(r)
	}
}

func (l Listing) check(r *report, key string) {
	r.require(key, "id")
	r.id(key+".id", l.ID)
	if l.Lat != nil || l.Lon != nil {
		r.require(key, "lat", "lon")
	}
	stated := Transmitter{
		Lat: valueOr(l.Lat, 0), Lon: valueOr(l.Lon, 0), HeightM: valueOr(l.HeightM, 0), Frequency: l.Frequency, Power: l.Power, Antenna: l.Antenna,
	}
	stated.checkValues(r, key)
}

func (r *report) id(key, id string) {
	if r.given(key) && (survey.CanonicalID(id) == "" || len(id) > survey.MaxIDBytes || !utf8.ValidString(id)) {
		r.refuse(key, "%.80q is not allowed: it must have 1 to %d bytes", id, survey.MaxIDBytes)
	}
}

func itemKey(list string, index int) string { return fmt.Sprintf("%s[%d]", list, index+1) }

func (l Listing) model() site.Listing {
	model := site.Listing{ID: l.ID, HeightM: l.HeightM, Frequency: l.Frequency, Power: l.Power, Antenna: l.Antenna.model()}
	if l.Lat != nil && l.Lon != nil {
		model.Position = &geo.LatLon{Lat: *l.Lat, Lon: *l.Lon}
	}
	return model
}

// listedArea is the area around a network's listed positions: the default margin beyond the outermost,
// unless the settings give its size. There is none if a default area would be too large to be meant,
// as around an operator's whole list.
func (s *Settings) listedArea() (a Area, centre geo.LatLon, found bool) {
	var frame geo.Frame
	var low, high geo.Point
	for _, l := range s.listed() {
		if l.Position == nil {
			continue
		}
		if !found {
			frame, found = geo.NewFrame(*l.Position), true
		}
		p := frame.Local(*l.Position, 0)
		low, high = geo.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}, geo.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
	}
	const maxSpreadM = 2500
	spread := high.Sub(low)
	if !found || max(spread.X, spread.Y) > max(maxSpreadM, s.Area.WidthM, s.Area.LengthM) {
		return Area{}, geo.LatLon{}, false
	}
	a = s.Area
	if !s.Given("area.width_m") && !s.Given("area.length_m") {
		a.WidthM, a.LengthM = a.WidthM+math.Round(spread.X), a.LengthM+math.Round(spread.Y)
	}
	return a, frame.LatLon(low.Add(high).Scale(0.5)), true
}

func (s *Settings) listed() []site.Listing {
	if n := s.Network(); n != nil {
		return n.Listed
	}
	return nil
}

func (t *Transmitters) read(r *report) {
	file, err := os.Open(t.File)
	if err != nil {
		r.refuse("transmitters.file", "%v", err)
		return
	}
	defer file.Close()
	if t.network.Listed, err = sitelist.Read(file, t.IDColumn); err != nil {
		r.refuse("transmitters.file", "%s: %v", t.File, err)
	}
}
