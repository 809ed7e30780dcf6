package trip

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"cgmap/model/geo"
	"cgmap/model/units"
	"cgmap/sim/instrument"
	"cgmap/sim/route"
	"cgmap/sim/world"
)

// Scanner is a receiver that lists the transmitters that it can decode.
type Scanner struct {
	// Sensitivity is the level below which it hears nothing.
	Sensitivity units.DBm
	// DynamicRangeDB is how far below the strongest on its frequency a transmitter is still heard.
	DynamicRangeDB units.DB
}

// DefaultScanner is like a drive-test scanner that measures RSRP.
func DefaultScanner() Scanner { return Scanner{Sensitivity: -120, DynamicRangeDB: 20} }

// hear keeps the audible signals, which must be in descending order of power.
func (s Scanner) hear(signals []instrument.Signal) []instrument.Signal {
	strongest := map[units.Hertz]units.DBm{}
	heard := signals[:0]
	for _, signal := range signals {
		if _, seen := strongest[signal.FrequencyHz]; !seen {
			strongest[signal.FrequencyHz] = signal.Power
		}
		if signal.Power >= max(s.Sensitivity, strongest[signal.FrequencyHz].Add(-s.DynamicRangeDB)) {
			heard = append(heard, signal)
		}
	}
	return heard
}

// SimulateNetwork is the trip of a vehicle through a network. Each reading is a scan. Without a
// scanner it is every transmitter's level, as for an instrument that is tuned to each one's frequency.
func SimulateNetwork(n *world.Network, vehicle *route.Vehicle, o Options, scanner *Scanner) (Trip, error) {
	if err := checkReceiver(n, scanner); err != nil {
		return nil, err
	}
	silent := make([]instrument.Signal, len(n.Transmitters))
	for i, t := range n.Transmitters {
		silent[i].ID, silent[i].Channel = world.SplitID(t.ID)
		silent[i].FrequencyHz = t.World.Site.Frequency()
	}
	return simulate(n.Site, vehicle, o, func(state instrument.State, position geo.Point, random *rand.Rand) instrument.State {
		signals := slices.Clone(silent)
		for i, t := range n.Transmitters {
			signals[i].Power = o.read(t.World.Power(position), random)
		}
		sortByPower(signals)
		if scanner != nil {
			signals = scanner.hear(signals)
		}
		return receiving(state, instrument.Reception{Signals: signals, Scan: scanner != nil})
	})
}

func checkReceiver(n *world.Network, scanner *Scanner) error {
	if scanner != nil {
		if !(scanner.DynamicRangeDB >= 0) || math.IsNaN(float64(scanner.Sensitivity)) {
			return errors.New("a scanner needs a sensitivity, and a dynamic range of at least 0 dB")
		}
		return nil
	}
	users := map[units.Hertz]string{}
	for _, t := range n.Transmitters {
		frequency := t.World.Site.Frequency()
		if other, taken := users[frequency]; taken {
			return fmt.Errorf("%q and %q share a frequency, so a tuned instrument cannot tell them apart", other, t.ID)
		}
		users[frequency] = t.ID
	}
	return nil
}

// sortByPower puts the strongest first, which makes it the serving cell.
func sortByPower(signals []instrument.Signal) {
	slices.SortStableFunc(signals, func(a, b instrument.Signal) int { return cmp.Compare(b.Power, a.Power) })
}

func receiving(state instrument.State, reception instrument.Reception) instrument.State {
	state.Network, state.Power = &reception, units.DBm(math.NaN())
	if len(reception.Signals) > 0 {
		state.Power = reception.Signals[0].Power
	}
	return state
}
