package e2e_test

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
)

var recordRelease = flag.String("record-release", "", "the `commit` under which to record what the binaries write")

// release is a folder of what a released cgmap accepted and wrote.
type release struct {
	*testing.T
	dir string
}

func releasesFolder(t *testing.T) string { return filepath.Join(testenv.Root(t), "compat", "releases") }

func (r release) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r release) path(name string) string { return filepath.Join(r.dir, name) }

func (r release) read(path string) string {
	r.Helper()
	data, err := os.ReadFile(path)
	r.must(err)
	return string(data)
}

func (r release) write(path, content string) {
	r.Helper()
	r.must(os.WriteFile(path, []byte(content), 0o600))
}

// pack keeps a file in the release's folder, compressed.
func (r release) pack(name, path string) {
	r.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, r.read(path))
	r.must(err)
	r.must(w.Close())
	r.write(r.path(name+".gz"), packed.String())
}

// unpack returns the path of a fresh copy of a packed file.
func (r release) unpack(name string) string {
	r.Helper()
	packed, err := gzip.NewReader(strings.NewReader(r.read(r.path(name + ".gz"))))
	r.must(err)
	data, err := io.ReadAll(packed)
	r.must(err)
	path := filepath.Join(r.TempDir(), name)
	r.write(path, string(data))
	return path
}

func (r release) export(database, what string, flags ...string) string {
	r.Helper()
	out := filepath.Join(r.TempDir(), what+".csv")
	testrig.Run(r, testrig.Binary(r, "cgmap"), append([]string{"export", "--db", database, "--what", what, "--out", out}, flags...)...)
	return out
}

func (r release) readingsByCell(database string) map[testrig.Place]float64 {
	return testrig.Column(r, r.export(database, "cells"), "samples")
}

// drive surveys the release's site, and returns a rig that has sent everything. A database, if named, is continued.
func (r release) drive(broker, device, database string, flags ...string) (*testrig.Simulator, *testrig.Process) {
	sim := testrig.Simulate(r, append([]string{
		"run", "--site", r.path("site.yaml"), "--broker", broker, "--device", device, "--speed", "20", "--readings-hz", "10",
	}, flags...)...)
	if database != "" {
		r.must(os.Rename(database, sim.Database))
	}
	agent := testrig.Agent(r, sim.Settings)
	sim.Succeeds()
	testrig.Subscribe(r, broker, device).Settled()
	return sim, agent
}

func mosquittoFlags(broker *testenv.Mosquitto, more ...string) []string {
	host, port, _ := net.SplitHostPort(broker.Addr)
	return append([]string{"-h", host, "-p", port, "-q", "1"}, more...)
}

var (
	helpCommands = regexp.MustCompile(`(?s)Available Commands:\n(.*?)\n\n`)
	helpFlag     = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)`)
	sectionKeys  = regexp.MustCompile(`the keys here are (.*)`)
)

// commandLines lists a command, its flags and all below it, as its help gives them.
func (r release) commandLines(program string, words ...string) []string {
	command := strings.Join(append([]string{program}, words...), " ")
	help := testrig.Run(r, testrig.Binary(r, program), append(slices.Clone(words), "--help")...)
	lines := []string{command}
	for _, names := range helpFlag.FindAllStringSubmatch(help, -1) {
		lines = append(lines, command+" "+names[2])
		if names[1] != "" {
			lines = append(lines, command+" "+names[1]+" for "+names[2])
		}
	}
	if list := helpCommands.FindStringSubmatch(help); list != nil {
		for line := range strings.Lines(list[1]) {
			lines = append(lines, r.commandLines(program, append(slices.Clone(words), strings.Fields(line)[0])...)...)
		}
	}
	return lines
}

// settingLines lists the keys below a section, which cgmap names when it meets an unknown one.
func (r release) settingLines(section ...string) (lines []string) {
	probe, path := "{no_such_key: 0}", filepath.Join(r.TempDir(), "probe.yaml")
	for _, name := range slices.Backward(section) {
		probe = fmt.Sprintf("{%s: %s}", name, probe)
	}
	r.write(path, probe)
	refusal := testrig.Agent(r, path)
	refusal.Wait()
	keys := sectionKeys.FindStringSubmatch(refusal.Stderr.String())
	if keys == nil {
		return nil
	}
	for name := range strings.SplitSeq(keys[1], ", ") {
		key := append(slices.Clone(section), name)
		lines = append(append(lines, "setting "+strings.Join(key, ".")), r.settingLines(key...)...)
	}
	return lines
}

// interfaceLines names every command, flag and settings key of the binaries.
func (r release) interfaceLines() []string {
	return slices.Concat(r.commandLines("cgmap"), r.commandLines("cgmap-sim"), r.settingLines())
}

const (
	releaseSite = `transmitter:
  lat: -33.8996
  lon: 151.2005
  height_m: 9
  frequency_hz: 2600000000
  power_dbm: 30
  antenna: {azimuth_deg: 40}
area: {south: -33.9, west: 151.2, width_m: 100, length_m: 100, cell_m: 5, heights_m: [2]}
buildings: {file: buildings.geojson}
`
	releaseBuildings = `{"type": "FeatureCollection", "features": [
{"type": "Feature", "properties": {"height": 14}, "geometry": {"type": "Polygon", "coordinates":
  [[[151.2002, -33.8994], [151.2004, -33.8994], [151.2004, -33.8993], [151.2002, -33.8993], [151.2002, -33.8994]]]}},
{"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates":
  [[[151.2007, -33.8998], [151.2009, -33.8998], [151.2009, -33.8997], [151.2007, -33.8997], [151.2007, -33.8998]]]}}
]}
`
)

// Two rigs and a collector survey a small simulated site.
func TestRecordRelease(t *testing.T) {
	if *recordRelease == "" {
		t.Skip("run make record-release")
	}
	r := release{t, filepath.Join(releasesFolder(t), *recordRelease)}
	r.must(os.Mkdir(r.dir, 0o755)) // a release is never recorded again
	r.write(r.path("interface.txt"), strings.Join(r.interfaceLines(), "\n")+"\n")
	r.write(r.path("site.yaml"), releaseSite)
	r.write(r.path("buildings.geojson"), releaseBuildings)

	broker, centre := testenv.StartMosquitto(t), filepath.Join(t.TempDir(), "centre.db")
	collector := testrig.Start(t, testrig.Binary(t, "cgmap"), "collect", "--broker", broker.URL(), "--db", centre, "--listen", "off")
	other, otherAgent := r.drive(broker.URL(), "other", "", "--offset-db", "4", "--noise-seed", "2", "--spacing-m", "45")
	otherAgent.Stop()
	rig, agent := r.drive(broker.URL(), testrig.Device, "")
	messages := testrig.Start(t, testenv.Tool(t, "mosquitto_sub"), mosquittoFlags(broker, "-v", "-t", "cgm/+/"+testrig.Device+"/#")...)
	messages.Await("/receipt ")
	agent.Stop()
	messages.Await(`"online":false`)
	r.write(r.path("messages.txt"), messages.Stdout.String())

	readings := r.readingsByCell(rig.Database)
	for place, n := range r.readingsByCell(other.Database) {
		readings[place] += n
	}
	testrig.Eventually(t, "the collector has mapped all the cells", func() bool {
		return cellsBehindMap(t, centre) == len(readings) && maps.Equal(r.readingsByCell(centre), readings)
	})
	collector.Stop()
	for name, database := range map[string]string{"rig": rig.Database, "collector": centre} {
		r.pack(name+".db", database)
		r.pack(name+"-cells.csv", r.export(database, "cells"))
		r.pack(name+"-map.csv", r.export(database, "map", "--as-stored"))
	}
	r.pack("rig-samples.csv", r.export(rig.Database, "samples"))
}
