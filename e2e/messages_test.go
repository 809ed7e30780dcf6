package e2e_test

import (
	"maps"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/sim/bench"
)

var payloadTypes = map[wire.Kind]reflect.Type{
	wire.KindStatus: reflect.TypeFor[wire.Status](), wire.KindSite: reflect.TypeFor[wire.Site](),
	wire.KindCells: reflect.TypeFor[wire.Cells](), wire.KindMap: reflect.TypeFor[wire.Map](),
	wire.KindModel: reflect.TypeFor[wire.Model](), wire.KindReceipt: reflect.TypeFor[wire.Receipt](),
	wire.KindTerrain: reflect.TypeFor[wire.GroundPart](), wire.KindVegetation: reflect.TypeFor[wire.GroundPart](),
	wire.KindNetwork: reflect.TypeFor[wire.Site](), wire.KindHeard: reflect.TypeFor[wire.Heard](), wire.KindBest: reflect.TypeFor[wire.Best](),
	wire.KindTransmitterCells: reflect.TypeFor[wire.Cells](), wire.KindTransmitterMap: reflect.TypeFor[wire.Map](),
	wire.KindTransmitterModel: reflect.TypeFor[wire.Model](), wire.KindScanCells: reflect.TypeFor[wire.Cells](),
}

func manualPage(tb testing.TB, name string) string {
	return string(need(os.ReadFile(filepath.Join(testenv.Root(tb), "docs", name))))
}

// mqttExample is the first fenced block on the manual's MQTT page that holds some text.
func mqttExample(tb testing.TB, text string) string {
	for i, part := range strings.Split(manualPage(tb, "mqtt.md"), "```") {
		if _, block, _ := strings.Cut(part, "\n"); i%2 == 1 && strings.Contains(block, text) {
			return block
		}
	}
	tb.Fatalf("mqtt.md has no example with %q", text)
	return ""
}

// payloadSchemas compiles each channel's schema from the AsyncAPI document.
func payloadSchemas(t *testing.T) map[wire.Kind]*jsonschema.Schema {
	var document map[string]any
	compiler := jsonschema.NewCompiler()
	compiler.DefaultDraft(jsonschema.Draft7)
	if err := yaml.Unmarshal([]byte(manualPage(t, "asyncapi.yaml")), &document); err != nil {
		t.Fatal(err)
	}
	if err := compiler.AddResource("asyncapi.json", document); err != nil {
		t.Fatal(err)
	}
	schemas := map[wire.Kind]*jsonschema.Schema{}
	for kind := range payloadTypes {
		channel := strings.NewReplacer("/c", "C", "/m", "M").Replace(string(kind)) // tx/cells is txCells
		schemas[kind] = need(compiler.Compile("asyncapi.json#/channels/" + channel + "/messages/" + channel + "/payload"))
	}
	return schemas
}

func validate(schema *jsonschema.Schema, payload string) error {
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(payload))
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

// The schemas allow unknown fields, for later releases, so validation alone would miss an undocumented one.
func TestTheSchemasHaveExactlyTheFieldsThatAreSent(t *testing.T) {
	var compare func(path string, kind reflect.Type, schema *jsonschema.Schema)
	compare = func(path string, kind reflect.Type, schema *jsonschema.Schema) {
		for schema.Ref != nil {
			schema = schema.Ref
		}
		switch items, _ := schema.Items.(*jsonschema.Schema); {
		case schema.Not != nil: // validation refuses the field
		case kind.Kind() == reflect.Pointer:
			compare(path, kind.Elem(), schema)
		case kind.Kind() == reflect.Slice && items != nil:
			compare(path, kind.Elem(), items)
		case kind.Kind() == reflect.Struct && kind != reflect.TypeFor[time.Time]():
			unsent := maps.Clone(schema.Properties)
			for _, field := range reflect.VisibleFields(kind) {
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				if property := unsent[name]; property != nil {
					compare(path+"."+name, field.Type, property)
					delete(unsent, name)
				} else if name != "" {
					t.Errorf("docs/asyncapi.yaml lacks %s.%s", path, name)
				}
			}
			if len(unsent) > 0 {
				t.Errorf("%s is never sent with %v", path, slices.Sorted(maps.Keys(unsent)))
			}
		}
	}
	for kind, schema := range payloadSchemas(t) {
		compare(string(kind), payloadTypes[kind], schema)
	}
}

func TestTheManualsExamplesFitTheSchemas(t *testing.T) {
	schemas := payloadSchemas(t)
	for kind, field := range map[wire.Kind]string{
		wire.KindSite: `"rings_m":`, wire.KindMap: `"sigma_db":`, wire.KindCells: `"weight_m":`, wire.KindModel: `"src_db":`, wire.KindStatus: `"uptime_s":`,
		wire.KindHeard: `"sources":`, wire.KindBest: `"margin_db":`,
	} {
		example := mqttExample(t, field)
		if err := validate(schemas[kind], example); err != nil {
			t.Errorf("%s: %v", kind, err)
		}
		if validate(schemas[kind], strings.Replace(example, field, `"other":`, 1)) == nil {
			t.Errorf("%s passes without %s", kind, field)
		}
	}
}

// requireValidMessages checks what mosquitto_sub printed as QoS, topic and payload. It must be of exactly these kinds.
func requireValidMessages(t *testing.T, listener *testrig.Process, kinds ...wire.Kind) {
	t.Helper()
	schemas, counts := payloadSchemas(t), map[wire.Kind]int{}
	for line := range strings.Lines(listener.Stdout.String()) {
		fields := strings.SplitN(line, " ", 3)
		kind := need(wire.ParseTopic(wire.DefaultPrefix, fields[1])).Kind
		counts[kind]++
		if err := validate(schemas[kind], fields[2]); err != nil || fields[0] != "1" {
			t.Errorf("%s at QoS %s: %v", fields[1], fields[0], err)
		}
	}
	if t.Logf("validated %v", counts); !slices.Equal(slices.Sorted(maps.Keys(counts)), slices.Sorted(slices.Values(kinds))) {
		t.Errorf("want exactly the kinds %v", kinds)
	}
}

func TestARigsMessagesFitTheSchemasAndTheManualsConsumer(t *testing.T) {
	endToEnd(t)
	testenv.Tool(t, "python3")
	broker := testenv.StartMosquitto(t)
	host, port, _ := net.SplitHostPort(broker.Addr)
	d := newDrive(t, 50, 20, bench.Settings{Broker: broker.URL(), Survey: "campus", Sensor: []string{"noise_floor_dbm: -60"}})
	listener := testrig.Start(t, testenv.Tool(t, "mosquitto_sub"), "-h", host, "-p", port, "-q", "1", "-t", "#", "-F", "%q %t %p")
	d.startAgent()
	d.warmUp()
	d.playFor(d.trip, 90*time.Second)
	testrig.Subscribe(t, broker.URL(), testrig.Device).Settled()
	d.agent.Kill()
	listener.Await(`"online":false`)
	listener.Kill()

	requireValidMessages(t, listener, wire.KindCells, wire.KindMap, wire.KindModel, wire.KindReceipt, wire.KindSite, wire.KindStatus)
	for _, field := range []string{"source", "network", "member", "heard", "best", "list", "stored_scans"} {
		if strings.Contains(listener.Stdout.String(), `"`+field+`":`) {
			t.Errorf("a survey of one transmitter sent a network's field %s", field)
		}
	}

	keyring{t, d.dir}.write("map.py", mqttExample(t, "import json"))
	// Counting the site and 16 tiles is surer on a loaded machine than listening for a while.
	script := strings.NewReplacer("1883", port, "van-1", testrig.Device, "-W 2", "-C 17").Replace(mqttExample(t, "map.py"))
	consumer := exec.Command("sh", "-c", script)
	consumer.Dir = d.dir
	testrig.StartCmd(t, consumer).Succeeds()
	exported := filepath.Join(d.dir, "export.csv")
	testrig.Run(t, testrig.Binary(t, "cgmap"), "export", "--db", d.database, "--out", exported)
	for _, column := range []string{"power_dbm", "sigma_db"} {
		got, want := testrig.Column(t, filepath.Join(d.dir, "map.csv"), column), testrig.Column(t, exported, column)
		if !maps.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 0.011 }) || len(want) == 0 {
			t.Errorf("%s: the consumer's %d cells differ from the %d exported", column, len(got), len(want))
		}
	}
}
