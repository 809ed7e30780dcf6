package bench

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"cgmap/model/ground"
	"cgmap/model/site"
	"cgmap/storage/format/atomicfile"
	"cgmap/storage/format/export"
	"cgmap/storage/format/footprints"
)

// The files that are written to the bench's folder, and the database that its settings name.
const (
	SettingsFile  = "cgmap.yaml"
	buildingsFile = "buildings.geojson"
	terrainFile   = "sim-terrain.tif"
	treesFile     = "sim-vegetation.tif"
	DatabaseFile  = "survey.db"
)

// Settings are what cgmap's settings say beside the instruments. Each may be left out.
type Settings struct {
	Site           *site.Site
	TransmitterID  string // of the Site's one transmitter, among several that the sensor hears
	Device, Survey string
	Broker         string // a URL
	Web            string // host:port
	// Further lines of YAML, unindented, for those sections and for the top level.
	Sensor, GNSS, Storage, MQTT, Top []string
}

// WriteSettings writes the settings with which `cgmap run` reads this bench, and returns their path.
func (b *Bench) WriteSettings(s Settings) (path string, err error) {
	var text yamlText
	text.section("sensor", append(b.Sensor.settings(), s.Sensor...)...)
	text.section("gnss", append(b.GNSS.settings(), s.GNSS...)...)
	text.section("storage", append([]string{"path: " + DatabaseFile}, s.Storage...)...)
	if s.Broker != "" {
		text.section("mqtt", append([]string{fmt.Sprintf("broker: %q", s.Broker)}, s.MQTT...)...)
	}
	if s.Web != "" {
		text.section("web", fmt.Sprintf("listen: %q", s.Web))
	}
	if s.Device != "" {
		fmt.Fprintf(&text, "device: %q\n", s.Device)
	}
	if s.Survey != "" {
		fmt.Fprintf(&text, "survey: %q\n", s.Survey)
	}
	for _, line := range s.Top {
		fmt.Fprintln(&text, line)
	}
	return writeSite(b.options.Dir, s.Site, s.TransmitterID, text.String())
}

// WriteSite writes a site's settings, buildings, terrain and trees, which is all that `cgmap fit` needs, and returns the settings' path.
func WriteSite(dir string, s site.Site) (path string, err error) { return writeSite(dir, &s, "", "") }

func writeSite(dir string, s *site.Site, transmitterID, rest string) (path string, err error) {
	const header = "# Written by cgmap-sim, which will overwrite this file and its buildings.\n"
	path = filepath.Join(dir, SettingsFile)
	if err := checkOurs(dir, header); err != nil {
		return "", err
	}
	var text yamlText
	text.WriteString(header)
	if s != nil {
		text.site(*s, transmitterID)
	}
	if s != nil && len(s.Footprints) > 0 {
		text.section("buildings", "file: "+buildingsFile)
		write := func(w io.Writer) error { return footprints.WriteGeoJSON(w, s.Footprints) }
		if err := atomicfile.Write(filepath.Join(dir, buildingsFile), write); err != nil {
			return "", err
		}
	}
	if s != nil {
		if err := errors.Join(text.raster(dir, "terrain", terrainFile, s.Terrain), text.raster(dir, "vegetation", treesFile, s.Vegetation)); err != nil {
			return "", err
		}
	}
	text.WriteString(rest)
	return path, atomicfile.Write(path, func(w io.Writer) error {
		_, err := text.WriteTo(w)
		return err
	})
}

// checkOurs refuses a folder in which a person's own settings or buildings would be overwritten.
func checkOurs(dir, header string) error {
	if old, _ := os.ReadFile(filepath.Join(dir, SettingsFile)); bytes.HasPrefix(old, []byte(header)) {
		return nil
	}
	for _, name := range []string{SettingsFile, buildingsFile, terrainFile, treesFile} {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return fmt.Errorf("%s was not written by cgmap-sim: choose another folder", filepath.Join(dir, name))
		}
	}
	return nil
}

func (d *Device) settings() []string {
	lines := []string{"driver: " + d.model.Driver, fmt.Sprintf("port: %q", d.Port())}
	if !strings.Contains(d.Port(), "://") {
		lines = append(lines, fmt.Sprintf("baud: %d", d.baud))
	}
	return append(lines, d.model.Settings...)
}

type yamlText struct{ bytes.Buffer }

func (y *yamlText) section(name string, lines ...string) {
	fmt.Fprintf(y, "%s:\n  %s\n", name, strings.Join(lines, "\n  "))
}

// raster writes a raster, unless it is nil, and the section that names its file.
func (y *yamlText) raster(dir, section, name string, r *ground.Raster) error {
	if r == nil {
		return nil
	}
	y.section(section, "file: "+name)
	return atomicfile.Write(filepath.Join(dir, name), func(w io.Writer) error { return export.WriteGround(w, r) })
}

func (y *yamlText) site(s site.Site, transmitterID string) {
	if tx := s.Transmitter; tx != nil {
		lines := []string{
			fmt.Sprint("lat: ", tx.Position.Lat), fmt.Sprint("lon: ", tx.Position.Lon),
			fmt.Sprint("height_m: ", tx.HeightM), fmt.Sprintf("frequency_hz: %.0f", tx.Frequency),
		}
		if transmitterID != "" {
			lines = append(lines, fmt.Sprintf("id: %q", transmitterID))
		}
		if tx.Power != nil {
			lines = append(lines, fmt.Sprint("power_dbm: ", *tx.Power))
		}
		if tx.Antenna != nil {
			lines = append(lines, antennaKey(*tx.Antenna))
		}
		y.section("transmitter", lines...)
	}
	if s.Network != nil {
		y.network(s.Network.Listed)
	}
	grid, corner := s.Grid, s.Grid.Frame.Origin()
	y.section("area",
		fmt.Sprint("south: ", corner.Lat), fmt.Sprint("west: ", corner.Lon),
		fmt.Sprint("width_m: ", grid.WidthM()), fmt.Sprint("length_m: ", grid.LengthM()), fmt.Sprint("cell_m: ", grid.CellM),
		"heights_m: "+strings.ReplaceAll(fmt.Sprint(grid.HeightsM), " ", ", "))
}

func (y *yamlText) network(listed []site.Listing) {
	if len(listed) == 0 {
		fmt.Fprintln(y, "transmitters: {list: []}")
		return
	}
	lines := []string{"list:"}
	for _, l := range listed {
		keys := []string{fmt.Sprintf("id: %q", l.ID)}
		if l.Position != nil {
			keys = append(keys, fmt.Sprint("lat: ", l.Position.Lat), fmt.Sprint("lon: ", l.Position.Lon))
		}
		if l.HeightM != nil {
			keys = append(keys, fmt.Sprint("height_m: ", *l.HeightM))
		}
		if l.Frequency > 0 {
			keys = append(keys, fmt.Sprintf("frequency_hz: %.0f", l.Frequency))
		}
		if l.Power != nil {
			keys = append(keys, fmt.Sprint("power_dbm: ", *l.Power))
		}
		if l.Antenna != nil {
			keys = append(keys, antennaKey(*l.Antenna))
		}
		lines = append(lines, "  - {"+strings.Join(keys, ", ")+"}")
	}
	y.section("transmitters", lines...)
}

func antennaKey(a site.Antenna) string {
	return fmt.Sprintf("antenna: {azimuth_deg: %g, beamwidth_deg: %g, downtilt_deg: %g}", a.AzimuthDeg, a.BeamwidthDeg, a.DowntiltDeg)
}
