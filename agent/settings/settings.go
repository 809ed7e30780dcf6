// Package settings reads the YAML settings file, which docs/settings.md describes.
package settings

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"cgmap/agent/mqttconn"
	"cgmap/agent/refit"
	"cgmap/agent/wire"
	"cgmap/drivers"
	"cgmap/model/buildings"
	"cgmap/model/estimate"
	"cgmap/model/plan"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/format/text"
)

const (
	maxFileBytes = 1 << 20
	memoryKey    = "estimator.memory_mb"
)

// Settings is a checked file, with defaults filled in and paths resolved. Make one with Load or Parse.
type Settings struct {
	Device       string               `yaml:"device"`
	Survey       string               `yaml:"survey"`
	Transmitter  *Transmitter         `yaml:"transmitter"`
	Transmitters *Transmitters        `yaml:"transmitters"`
	Area         Area                 `yaml:"area"`
	Buildings    Buildings            `yaml:"buildings"`
	Terrain      Altitudes            `yaml:"terrain"`
	Surface      Altitudes            `yaml:"surface"`
	Vegetation   Vegetation           `yaml:"vegetation"`
	Sensor       drivers.SensorConfig `yaml:"sensor"`
	GNSS         drivers.GNSSConfig   `yaml:"gnss"`
	Measuring    Measuring            `yaml:"measuring"`
	Estimator    Estimator            `yaml:"estimator"`
	Planning     Planning             `yaml:"planning"`
	Storage      Storage              `yaml:"storage"`
	MQTT         *MQTT                `yaml:"mqtt"`
	Web          *Web                 `yaml:"web"`

	file  string
	lines map[string]int
}

// Seconds is a duration as the file gives it.
type Seconds float64

// Duration converts the value.
func (s Seconds) Duration() time.Duration { return time.Duration(float64(s) * float64(time.Second)) }

// Measuring holds the rules that place a reading.
type Measuring struct {
	MaxFixGap       Seconds  `yaml:"max_fix_gap_s"`
	GroundAltitudeM *float64 `yaml:"ground_altitude_m"`
	LayerToleranceM float64  `yaml:"layer_tolerance_m"`
	EqualWeights    bool     `yaml:"equal_weights"`
}

// Estimator says how maps are fitted.
type Estimator struct {
	Method   estimate.Method `yaml:"method"` // empty means the site's default
	CPUShare float64         `yaml:"cpu_share"`
	Interval Seconds         `yaml:"interval_s"`
	// MapThreshold is the change in a tile that is worth storing and sending while cells still arrive.
	MapThreshold units.DB `yaml:"map_threshold_db"`
	MemoryMB     int      `yaml:"memory_mb"` // zero if it is not set
	MaxMaps      int      `yaml:"max_maps"`  // of a network, on board; zero if it is not set
}

// MapLimit is how many of a network's transmitters are mapped on board.
func (e Estimator) MapLimit() int { return cmp.Or(e.MaxMaps, refit.DefaultMaxMaps) }

// RigBudget is the memory for the fits on board. Its default leaves half of a 512 MB board to the rest.
func (e Estimator) RigBudget() *refit.Budget {
	const defaultMB = 256
	return refit.NewBudget(cmp.Or(e.MemoryMB, defaultMB), memoryKey)
}

// OfflineBudget is the memory for a command's fit: what the machine can spare, unless a budget is set.
func (e Estimator) OfflineBudget() *refit.Budget {
	if e.MemoryMB == 0 {
		return refit.CommandBudget()
	}
	return refit.NewBudget(e.MemoryMB, memoryKey)
}

// Storage describes the database.
type Storage struct {
	Path  string  `yaml:"path"`
	Flush Seconds `yaml:"flush_s"`
	MaxMB int     `yaml:"max_mb"`
}

// MQTT describes the broker.
type MQTT struct {
	mqttconn.Config `yaml:",inline"`
	Prefix          string `yaml:"prefix"`
}

// Web describes the HTTP server.
type Web struct {
	Listen    string   `yaml:"listen"`
	TokenFile string   `yaml:"token_file"`
	TokenEnv  string   `yaml:"token_env"`
	Hosts     []string `yaml:"hosts"`
}

// Load reads and checks a file. Its errors are all the user's to fix, and name the key and line.
// Of the files that the settings name, it opens only the table of transmitters.
func Load(path string) (*Settings, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("read the settings: %w", err)
	}
	defer file.Close()
	return Parse(file, path)
}

// Parse is Load on a file's content. Relative paths in it start from path's folder.
func Parse(content io.Reader, path string) (*Settings, error) {
	root, err := parseYAML(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	r := &report{file: path, lines: map[string]int{}}
	s := defaults()
	s.file, s.lines = path, r.lines
	if root != nil {
		r.decode("", root, reflect.ValueOf(s).Elem())
	}
	if err := r.err(); err != nil {
		return nil, err
	}
	s.complete(r)
	s.check(r)
	if err := r.err(); err != nil {
		return nil, err
	}
	return s, nil
}

// parseYAML returns nil for a file with no settings in it.
func parseYAML(content io.Reader) (*yaml.Node, error) {
	data, err := io.ReadAll(io.LimitReader(text.NewReader(content), maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("a settings file has at most %d MiB", maxFileBytes>>20)
	}
	data = bytes.ReplaceAll(data, []byte("\u00a0"), []byte(" ")) // text copied from a web page has no-break spaces
	var root *yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, fmt.Errorf("not valid YAML (check the indentation, which must be spaces): %s", strings.TrimPrefix(err.Error(), "yaml: "))
		case document.Content[0].ShortTag() == "!!null":
		case root != nil:
			return nil, fmt.Errorf("line %d: a second document is not allowed: remove the ---", document.Line)
		default:
			root = document.Content[0]
		}
	}
}

func defaults() *Settings {
	return &Settings{
		Device:    hostName(),
		Survey:    "default",
		Area:      Area{WidthM: 500, LengthM: 500, CellM: 5, HeightsM: []float64{2}},
		Buildings: Buildings{DefaultHeightM: buildings.DefaultHeightM},
		Measuring: Measuring{MaxFixGap: Seconds(survey.DefaultMaxGap.Seconds()), LayerToleranceM: survey.DefaultLayerToleranceM},
		Estimator: Estimator{CPUShare: 0.5, Interval: 2, MapThreshold: 0.5},
		Planning:  Planning{Suggestions: plan.DefaultSuggestions, ClearanceM: plan.DefaultClearanceM},
		Storage:   Storage{Path: "survey.db", Flush: 1, MaxMB: 256},
	}
}

func hostName() string {
	name, err := os.Hostname()
	if err != nil || wire.CheckName(name) != nil {
		return "rig"
	}
	return name
}

// complete fills in the defaults of optional sections, and resolves paths.
func (s *Settings) complete(r *report) {
	paths := []*string{&s.Buildings.File, &s.Terrain.File, &s.Surface.File, &s.Vegetation.File, &s.Planning.KeepOut, &s.Storage.Path}
	for _, port := range []*string{&s.Sensor.Port, &s.GNSS.Port} {
		if *port != "-" && !strings.Contains(*port, ":") { // not standard input or an address
			paths = append(paths, port)
		}
	}
	if s.Transmitters != nil {
		paths = append(paths, &s.Transmitters.File)
	}
	if s.MQTT != nil {
		paths = append(paths, &s.MQTT.PasswordFile, &s.MQTT.CAFile, &s.MQTT.CertFile, &s.MQTT.KeyFile)
		if !r.given("mqtt.prefix") {
			s.MQTT.Prefix = wire.DefaultPrefix
		}
	}
	if s.Web != nil {
		paths = append(paths, &s.Web.TokenFile)
		if !r.given("web.listen") {
			s.Web.Listen = "127.0.0.1:8080"
		}
	}
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(filepath.Dir(s.file), *path)
		}
	}
}

// Given reports whether the file gives a key, such as "area.cell_m".
func (s *Settings) Given(key string) bool { return s.lines[key] != 0 }

// Refuse returns an error about a key, such as "buildings.file", in the form of Load's errors.
func (s *Settings) Refuse(key string, cause error) error {
	r := &report{file: s.file, lines: s.lines}
	r.refuse(key, "%v", cause)
	return r.err()
}

// Rules decide which samples enter the cells.
func (s *Settings) Rules() survey.Rules {
	return survey.Rules{NoiseFloor: s.Sensor.NoiseFloorDBm, InvalidBelow: s.Sensor.InvalidBelowDBm, LayerToleranceM: s.Measuring.LayerToleranceM}
}
