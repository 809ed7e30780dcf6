package ground_test

import (
	"reflect"
	"testing"

	"cgmap/model/geo"
	"cgmap/model/ground"
)

func extremes(tb testing.TB) *ground.Raster {
	r, err := ground.NewRaster(geo.LatLon{Lat: -47.5, Lon: 8.25}, 2.5, 3, 2, []float32{1e4, -1e4, 0.015625, -1e4, 1e4, 431.5})
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

func TestARasterSurvivesEncoding(t *testing.T) {
	r := extremes(t)
	encoded := r.Encode()
	if back, err := ground.Decode(encoded); err != nil || !reflect.DeepEqual(back, r) {
		t.Errorf("%+v, %v", back, err)
	}
	if want := "b4a4ef3289307c01"; r.Digest() != want {
		t.Errorf("the stored form has changed: its digest is %s", r.Digest())
	}
	for size := 1; size < len(encoded); size++ {
		if _, err := ground.Decode(encoded[:size]); err == nil {
			t.Errorf("%d of %d bytes were taken", size, len(encoded))
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(extremes(f).Encode())
	f.Fuzz(func(t *testing.T, encoded []byte) {
		if r, err := ground.Decode(encoded); err == nil {
			if again, err := ground.Decode(r.Encode()); err != nil || again.Digest() != r.Digest() {
				t.Errorf("it changes when encoded again: %v", err)
			}
		}
	})
}
