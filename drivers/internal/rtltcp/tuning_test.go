package rtltcp

import (
	"math"
	"math/rand/v2"
	"testing"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

func TestEveryChannelIsTunedInTheFlatBandAndOffTheSpike(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		var config device.SensorConfig
		edge := units.Hertz(400e6)
		for range 1 + random.IntN(12) {
			width := units.Hertz(10e3 + 400e3*random.Float64())
			edge += units.Hertz(random.IntN(2)) * units.Hertz(1e6*random.Float64())
			config.Channels = append(config.Channels, device.Channel{FrequencyHz: edge + width/2, BandwidthHz: width})
			edge += width
		}
		var planned int
		for _, tuning := range plan(bandsOf(config), highRate) {
			for _, b := range tuning.bands {
				offset := units.Hertz(math.Abs(float64(b.Centre - tuning.frequency)))
				if planned++; offset+b.Width/2 > flatShare*highRate/2+1 || offset-b.Width/2 < lobeBins*highRate/blockSamples {
					t.Fatalf("%v, %.0f Hz wide, is %.0f Hz from its tuning", b, b.Width, offset)
				}
			}
		}
		if planned != len(config.Channels) {
			t.Fatalf("planned %d of %v", planned, config.Channels)
		}
	}
}
