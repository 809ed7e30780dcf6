package export

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/model/geo"
)

// Each place has the degrees in a metre there, from the usual series for WGS 84 and not from the project's frame.
var places = map[string]struct {
	corner           geo.LatLon
	latPerM, lonPerM float64
}{
	"north-west":   {geo.LatLon{Lat: 60, Lon: -135}, 1 / 111_412.3, 1 / 55_800.0},
	"south-east":   {geo.LatLon{Lat: -30, Lon: 150}, 1 / 110_852.4, 1 / 96_486.3},
	"on both axes": {geo.LatLon{Lat: -0.0001, Lon: -0.0001}, 1 / 110_574.3, 1 / 111_319.5},
}

// gdal runs a GDAL program, and fails on even a warning.
func gdal(t *testing.T, stdin, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, program), args...)
	var complaints strings.Builder
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &complaints
	out, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("%s %q: %v\n%s", program, args, err, &complaints)
	}
	return string(out)
}

func saved(t *testing.T, s Survey, what What, format Format) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), string(what)+"."+string(format))
	if err := os.WriteFile(path, []byte(written(t, s, what, format)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// values lists what ogrinfo prints for a field.
func values(report, field string) string {
	var found []string
	for _, match := range regexp.MustCompile(`(?m)^\s+`+field+` \(\w+\) = (.*)$`).FindAllStringSubmatch(report, -1) {
		found = append(found, match[1])
	}
	return strings.Join(found, " ")
}

func TestGDALFindsTheRightValueAtTheRightPlace(t *testing.T) {
	if testing.Short() {
		t.Skip("starts GDAL many times")
	}
	for name, place := range places {
		t.Run(name, func(t *testing.T) {
			s := testSurvey(t, place.corner)
			at := func(eastM, northM float64) (lon, lat string) {
				return fmt.Sprintf("%.9f", place.corner.Lon+eastM*place.lonPerM), fmt.Sprintf("%.9f", place.corner.Lat+northM*place.latPerM)
			}

			// Points 10 cm inside opposite corners of each cell: any shift or flip lands in another.
			var points, want string
			for i := range 12 {
				c := s.Site.Grid.Cell(i)
				for _, insetM := range []float64{0.1, 9.9} {
					lon, lat := at(10*float64(c.Col)+insetM, 10*float64(c.Row)+insetM)
					points += lon + " " + lat + "\n"
					low := fmt.Sprintln(powerOf(c)) + fmt.Sprintln(1.5+float64(c.Col))
					if c == indoors {
						low = "-9999\n-9999\n"
					}
					want += low + fmt.Sprintln(powerOf(c)-50) + fmt.Sprintln(1.5+float64(c.Col))
				}
			}
			if got := gdal(t, points, "gdallocationinfo", "-wgs84", "-valonly", saved(t, s, Map, GeoTIFF)); got != want {
				t.Errorf("the GeoTIFF gives\n%s\nwant\n%s", got, want)
			}

			west, south := at(30.1, 10.1)
			east, north := at(39.9, 19.9)
			for _, format := range []Format{GeoJSON, KMZ, CSV} {
				args := []string{"-ro", "-al", "-q", "-spat", west, south, east, north, saved(t, s, Map, format)}
				if format == CSV {
					args = append(args, "-oo", "X_POSSIBLE_NAMES=lon", "-oo", "Y_POSSIBLE_NAMES=lat", "-oo", "AUTODETECT_TYPE=YES")
				}
				report := gdal(t, "", "ogrinfo", args...)
				if values(report, "power_dbm") != "-131.25 -181.25" || values(report, "samples") != "7 0" ||
					values(report, "height_datum") != "above_ground above_ground" {
					t.Errorf("%s:\n%s", format, report)
				}
			}
		})
	}
}

func TestGDALReadsUnitsCellsAndSamples(t *testing.T) {
	if testing.Short() {
		t.Skip("starts GDAL many times")
	}
	s := testSurvey(t, geo.LatLon{Lat: -17, Lon: 179.9998})
	var info struct {
		Metadata     map[string]map[string]string
		GeoTransform []float64
		Bands        []struct {
			Description, Unit string
			NoDataValue       float64
		}
	}
	if err := json.Unmarshal([]byte(gdal(t, "", "gdalinfo", "-json", saved(t, s, Map, GeoTIFF))), &info); err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(info.Bands[1:3]); got != "[{sigma_db at 2 m above ground dB -9999} {power_dbm at 30.5 m above ground dBm -9999}]" {
		t.Errorf("bands %s", got)
	}
	if got := info.Metadata[""]; got["survey"] != s.Name || got["height_datum"] != "above_ground" || got["level"] != "dbm" {
		t.Errorf("metadata %v", got)
	}
	if step := info.GeoTransform[1]; step < 9.3e-5 || step > 9.5e-5 {
		t.Errorf("a cell across the antimeridian is %g° wide", step)
	}
	for what, want := range map[What]string{Cells: "-70.5", Samples: "-70.5 -90"} {
		if report := gdal(t, "", "ogrinfo", "-ro", "-al", "-q", saved(t, s, what, GeoJSON)); values(report, "power_dbm") != want {
			t.Errorf("%s:\n%s", what, report)
		}
	}
}
