package crs

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const maxWKTBytes = 64 << 10

var errNotWKT = errors.New("its well-known text is damaged")

// node is KEYWORD["name", numbers and other nodes]. Its methods take nil for a node that is absent.
type node struct {
	keyword, name string
	numbers       []float64
	children      []*node
}

var wktToken = regexp.MustCompile(`"(?:[^"]|"")*"|\w+\s*[\[(]|[\])]|[^\s,"\[\]()]+`)

func parseWKT(text string) (*node, error) {
	if len(text) > maxWKTBytes {
		return nil, fmt.Errorf("its well-known text is over the limit of %d KB", maxWKTBytes>>10)
	}
	open := []*node{{}}
	for _, token := range wktToken.FindAllString(text, -1) {
		n := open[len(open)-1]
		switch last := token[len(token)-1]; last {
		case '"':
			if n.name == "" {
				n.name = token[1 : len(token)-1]
			}
		case '[', '(':
			child := &node{keyword: strings.ToUpper(strings.TrimSpace(token[:len(token)-1]))}
			n.children, open = append(n.children, child), append(open, child)
		case ']', ')':
			if open = open[:len(open)-1]; len(open) == 0 {
				return nil, errNotWKT
			}
		default:
			if v, err := strconv.ParseFloat(token, 64); err == nil {
				n.numbers = append(n.numbers, v)
			}
		}
	}
	if len(open) != 1 {
		return nil, errNotWKT
	}
	return open[0], nil
}

// find returns the first node within n that has one of the keywords, at any depth.
func (n *node) find(keywords ...string) *node {
	if n == nil || slices.Contains(keywords, n.keyword) {
		return n
	}
	for _, child := range n.children {
		if found := child.find(keywords...); found != nil {
			return found
		}
	}
	return nil
}

func (n *node) number(otherwise float64) float64 {
	if n == nil || len(n.numbers) == 0 {
		return otherwise
	}
	return n.numbers[0]
}

// unit is the size, in metres or radians, of the unit that n itself or its axes state.
func (n *node) unit(otherwise float64) float64 {
	for _, child := range n.children {
		if strings.HasSuffix(child.keyword, "UNIT") {
			return child.number(otherwise)
		}
		if child.keyword == "AXIS" {
			otherwise = child.unit(otherwise)
		}
	}
	return otherwise
}

var punctuation = regexp.MustCompile(`^d_|[^a-z0-9]`)

// key makes one name of EPSG's, GDAL's and ESRI's spellings.
func (n *node) key() string { return punctuation.ReplaceAllString(strings.ToLower(n.name), "") }

// fromWKT reads version 1, in GDAL's and ESRI's dialects, and version 2.
func fromWKT(text string) (System, error) {
	root, err := parseWKT(text)
	if err != nil {
		return System{}, err
	}
	projected := root.find("PROJCS", "PROJCRS", "PROJECTEDCRS")
	geographic := root.find("GEOGCS", "GEOGCRS", "GEOGRAPHICCRS", "BASEGEOGCRS", "BASEGEODCRS")
	if axes := root.find("GEODCRS").find("CS"); axes != nil && axes.number(0) == 2 { // the edition of 2015
		geographic = root.find("GEODCRS")
	}
	if geographic == nil {
		return System{}, errors.New("it is a local or geocentric system, with no latitudes and longitudes")
	}
	if geographic.find("PRIMEM").number(0) != 0 || math.Abs(geographic.unit(radiansInDegree)/radiansInDegree-1) > 1e-8 {
		return System{}, fmt.Errorf("%.80q does not count in degrees from Greenwich", geographic.name)
	}
	d, err := wktDatum(geographic)
	if err != nil || projected == nil {
		return System{datum: d}, err
	}
	p, err := wktProjection(projected)
	if err != nil {
		return System{}, fmt.Errorf("%.80q: %w", projected.name, err)
	}
	return System{datum: d}.Project(p)
}

func wktDatum(geographic *node) (datum, error) {
	named, shape := geographic.find("DATUM", "ENSEMBLE"), geographic.find("SPHEROID", "ELLIPSOID")
	if named == nil || shape == nil || len(shape.numbers) != 2 {
		return datum{}, errNotWKT
	}
	if row := find(datumTable, 4, strings.TrimSuffix(named.key(), "ensemble")); row != nil && math.Abs(numbers(row[2])[1]-shape.numbers[1]) < 1e-3 {
		return datumOf(row), nil
	}
	d := datum{ellipsoid: ellipsoid{shape.numbers[0], shape.numbers[1]}}
	stated := named.find("TOWGS84")
	if stated != nil {
		copy(d.shift[:], stated.numbers)
	}
	earthlike := math.Abs(d.semiMajorM-wgs84.semiMajorM) < 2000 && math.Abs(d.inverseFlattening-wgs84.inverseFlattening) < 10
	// On an older ellipsoid, a shift of zero only fills the place of one that is not known.
	known := stated != nil && (d.shift != [7]float64{} || d.semiMajorM == wgs84.semiMajorM)
	if !earthlike || !known || slices.ContainsFunc(d.shift[:], func(v float64) bool { return !(math.Abs(v) < 5000) }) {
		return datum{}, fmt.Errorf("the shift from its datum, %.80q, to WGS 84 is not known", named.name)
	}
	return d, nil
}

var wktMethods = map[string]Method{
	"transversemercator": TransverseMercator, "gausskruger": TransverseMercator,
	"lambertconformalconic":    LambertConformalConic,
	"lambertconformalconic1sp": LambertConformalConic, "lambertconicconformal1sp": LambertConformalConic,
	"lambertconformalconic2sp": LambertConformalConic, "lambertconicconformal2sp": LambertConformalConic,
	"mercatorauxiliarysphere": WebMercator, "popularvisualisationpseudomercator": WebMercator,
}

func wktProjection(projected *node) (Projection, error) {
	method := projected.find("PROJECTION", "METHOD")
	if method == nil {
		return Projection{}, errNotWKT
	}
	p := Projection{Method: wktMethods[method.key()], UnitM: projected.unit(0), Scale: 1, Parallels: [2]float64{math.NaN(), math.NaN()}}
	if method.key() == "mercator1sp" && strings.HasSuffix(projected.key(), "pseudomercator") {
		p.Method = WebMercator
	}
	if p.Method == 0 {
		return p, fmt.Errorf("the projection %.80q is not supported", method.name)
	}
	holder := projected
	if conversion := projected.find("CONVERSION"); conversion != nil {
		holder = conversion
	}
	for _, child := range slices.Concat(projected.children, holder.children) {
		if child.keyword == "PARAMETER" && !p.set(child) {
			return p, fmt.Errorf("the parameter %.80q is not supported", child.name)
		}
	}
	if math.IsNaN(p.Parallels[0]) {
		p.Parallels[0] = p.Origin.Lat
	}
	if math.IsNaN(p.Parallels[1]) {
		p.Parallels[1] = p.Parallels[0]
	}
	return p, nil
}

// set reports whether it understood the parameter.
func (p *Projection) set(parameter *node) bool {
	value := parameter.number(math.NaN())
	degrees, metres := value*parameter.unit(radiansInDegree)/radiansInDegree, value*parameter.unit(p.UnitM)
	switch parameter.key() {
	case "latitudeoforigin", "latitudeofnaturalorigin", "latitudeoffalseorigin":
		p.Origin.Lat = degrees
	case "centralmeridian", "longitudeoforigin", "longitudeofnaturalorigin", "longitudeoffalseorigin":
		p.Origin.Lon = degrees
	case "scalefactor", "scalefactoratnaturalorigin":
		p.Scale = value
	case "falseeasting", "eastingatfalseorigin":
		p.FalseEastingM = metres
	case "falsenorthing", "northingatfalseorigin":
		p.FalseNorthingM = metres
	case "standardparallel1", "latitudeof1ststandardparallel":
		p.Parallels[0] = degrees
		return p.Method != WebMercator || value == 0
	case "standardparallel2", "latitudeof2ndstandardparallel":
		p.Parallels[1] = degrees
	default:
		return value == 0
	}
	return true
}
