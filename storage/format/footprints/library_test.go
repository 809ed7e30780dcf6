//go:build !cgo

// With cgo, the library needs zlib's C headers.

package footprints

import (
	"bytes"
	"os"
	"reflect"
	"testing"

	"github.com/paulmach/osm"
	"github.com/paulmach/osm/osmpbf"

	"cgmap/internal/testenv"
)

// The library decodes the real file, and its elements go through the XML reader.
func TestPBFAgreesWithTheLibrary(t *testing.T) {
	if testing.Short() {
		t.Skip("decodes a city centre three times")
	}
	file, err := os.ReadFile(testenv.Shared(t, "buildings/helsinki.osm.pbf"))
	if err != nil {
		t.Fatal(err)
	}
	scanner := osmpbf.New(t.Context(), bytes.NewReader(file), 1)
	defer scanner.Close()
	decoded := &osm.OSM{}
	for scanner.Scan() {
		decoded.Append(scanner.Object())
	}
	if got, want := read(t, string(file), nil), read(t, string(asXML(decoded)), nil); want.Buildings == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
