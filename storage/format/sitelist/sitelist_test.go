package sitelist

import (
	"reflect"
	"strings"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/site"
	"cgmap/model/units"
)

// Each of these lists the same sector.
var spellings = map[string]string{
	"plain":       "id,lat,lon,height_m,frequency_hz,azimuth_deg,beamwidth_deg,downtilt_deg,power_dbm\n7,-33.5,151.25,30.48,1815000000,120,65,6,30\n",
	"an operator": "Site list\n\nSite Name;PCI;Latitude;Longitude;Ground Height;Antenna Height (ft);DL Freq (MHz);Azimuth;M-Tilt;E-Tilt;EIRP (W)\nHill;7;-33,5;151,25;400;100;1815;120°;2;4;1\n",
	"a channel":   "pci\tearfcn\tsite_lat\tsite_lon\theight\tbearing\ttilt\tV Beamwidth\teirp\n7.0\t1300\t33°30'S\t151.25\t30.48\t120\t6\t7\t30\n",
	"units apart": "id,lat,lon,height,freq,az,tilt,power\n,deg,deg,ft,GHz,-,-,dBW\n# a remark\n7,-33.5,151.25,100,1.815,120,6,0\n",
}

func TestSpellingsGiveTheSameListing(t *testing.T) {
	want := []site.Listing{{
		ID: "7", Position: &geo.LatLon{Lat: -33.5, Lon: 151.25}, HeightM: new(30.48), Frequency: 1815e6, Power: new(units.DBm(30)),
		Antenna: &site.Antenna{AzimuthDeg: 120, BeamwidthDeg: 65, DowntiltDeg: 6},
	}}
	for name, list := range spellings {
		if got, err := Read(strings.NewReader(list), ""); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestIDsWithAllElseMissing(t *testing.T) {
	for _, c := range []struct{ list, columns, want string }{
		{"id\na\n'=b\n", "", "a =b"},
		{"id,lat,lon,height_m,azimuth_deg\na,,,n/a,omni\nb,0,0\n", "", "a b"},
		{"pci,arfcn\n7,300\n7,1300\n8,300\n", "", "7@300 7@1300 8"},
		{"pci;arfcn\n7;3.000\n7;1,300\n", "", "7@3000 7@1300"},
		{"eNodeB ID,Cell ID,height\n500,1,\n", "", "500/1"},
		{"pci,mast,beam\n7,x,1\n", "mast,beam", "x/1"},
	} {
		listed, err := Read(strings.NewReader(c.list), c.columns)
		var ids []string
		for _, l := range listed {
			if ids = append(ids, l.ID); !reflect.DeepEqual(l, site.Listing{ID: l.ID}) {
				t.Errorf("%q: got %+v", c.list, l)
			}
		}
		if got := strings.Join(ids, " "); err != nil || got != c.want {
			t.Errorf("%q: got %s, %v", c.list, got, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for list, want := range map[string]string{
		"":                               "no header row",
		"code,lat,lon\n":                 "transmitters.id_column",
		"id,lat,lon\na,1,\n":             "line 2: a position needs both",
		"id,lat,lon\n,1,2\n":             "line 2: there is no id",
		"id,easting,northing,height\n":   "WGS 84",
		"id,lat,lon\na,5200000,400000\n": "out of range",
		"id,freq\na,28\n":                "MHz or GHz",
		"id,azimuth\na,400\n":            `azimuth "400": it must be from -180 to 360`,
		"id\na\nb\nA\n":                  `line 4: "A" is on line 2 too`,
		"id,lat,lon\na,1,5,2,5\n":        "decimal commas",
	} {
		if _, err := Read(strings.NewReader(list), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", list, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, list := range spellings {
		f.Add(list)
	}
	f.Fuzz(func(t *testing.T, list string) {
		listed, _ := Read(strings.NewReader(list), "")
		for _, l := range listed {
			if l.ID == "" || l.Position != nil && !l.Position.Valid() || !(l.Frequency >= 0) {
				t.Fatalf("got %+v", l)
			}
		}
	})
}
