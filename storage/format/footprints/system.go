package footprints

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"cgmap/model/geo"
	"cgmap/storage/format/internal/crs"
)

const conversion = "ogr2ogr -t_srs EPSG:4326 OUT.geojson IN"

var errNotDegrees = errors.New("is not a longitude, then a latitude, in degrees; " +
	"name its coordinate system with buildings.crs, or convert a projected file with: " + conversion)

// systemOf is the coordinate system that a file names, unless the options overrule it.
func (c *collector) systemOf(name string) (crs.System, error) {
	system, err := crs.Parse(cmp.Or(c.givenCRS, name))
	if err != nil {
		return system, fmt.Errorf("%w; convert the file with: %s", err, conversion)
	}
	return system, nil
}

// crsMember is the "crs" of GeoJSON from before RFC 7946, which many programs still write.
type crsMember string

func (m *crsMember) UnmarshalJSON(raw []byte) error {
	if json.Unmarshal(raw, (*string)(m)) == nil {
		return nil
	}
	var object struct {
		Properties struct {
			Name, URN, Href string
			Code            json.Number
		}
	}
	if err := json.Unmarshal(raw, &object); err != nil {
		return fmt.Errorf("its crs is not understood: %w", err)
	}
	p := object.Properties
	*m = crsMember(cmp.Or(p.Name, p.URN, p.Code.String(), p.Href, string(raw)))
	return nil
}

// stated is the system that a member names, or else the one around it.
func (c *collector) stated(m crsMember, around crs.System) (crs.System, error) {
	if m == "" {
		return around, nil
	}
	if m != c.lastCRS { // a database's export repeats it in every geometry
		system, err := c.systemOf(string(m))
		if err != nil {
			return system, fmt.Errorf("its crs: %w", err)
		}
		c.lastCRS, c.lastSystem = m, system
	}
	return c.lastSystem, nil
}

func place(system crs.System, x, y float64) (geo.LatLon, error) {
	p, ok := system.LatLon(x, y)
	switch {
	case ok:
		return p, nil
	case system.UnitM() == 0:
		return p, fmt.Errorf("[%.12g, %.12g] %w", x, y, errNotDegrees)
	}
	return p, fmt.Errorf("[%.12g, %.12g] lies outside its coordinate system: name the right one with buildings.crs", x, y)
}
