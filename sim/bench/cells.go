package bench

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"cgmap/model/units"
	"cgmap/sim/instrument"
)

// cellChannels remembers the EARFCN of each frequency.
type cellChannels map[units.Hertz]string

// asCells returns the reception as a modem can report it: a signal with no channel gets the LTE
// channel at its frequency. It refuses an id that is no PCI, which a modem would leave out.
func (c cellChannels) asCells(reception instrument.Reception) (*instrument.Reception, error) {
	const highestPCI = 1007
	reception.Signals = slices.Clone(reception.Signals)
	for i := range reception.Signals {
		signal := &reception.Signals[i]
		if pci, err := strconv.Atoi(signal.ID); err != nil || pci < 0 || pci > highestPCI {
			return &instrument.Reception{}, fmt.Errorf("a modem cannot report %q, which is no PCI: use the sensor line-ids", signal.ID)
		}
		if signal.Channel != "" {
			continue
		}
		if _, known := c[signal.FrequencyHz]; !known {
			c[signal.FrequencyHz] = nearestEARFCN(signal.FrequencyHz)
		}
		signal.Channel = c[signal.FrequencyHz]
	}
	return &reception, nil
}

// nearestEARFCN is empty for a frequency outside LTE's bands.
func nearestEARFCN(frequency units.Hertz) string {
	const channels, halfStepHz = 1 << 17, 50e3
	for channel := range channels {
		if centre := units.FromEARFCN(channel); centre > 0 && math.Abs(float64(centre-frequency)) <= halfStepHz {
			return strconv.Itoa(channel)
		}
	}
	return ""
}
