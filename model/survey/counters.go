package survey

import (
	"fmt"
	"strings"
)

// Outcome is what became of a reading. Its text appears in status messages and metrics.
type Outcome string

// The outcomes. Only Accepted and AtFloor readings enter the cells.
const (
	Accepted      Outcome = "accepted"
	AtFloor       Outcome = "at_floor"       // kept as an upper bound
	NoFix         Outcome = "no_fix"         // not between two good fixes close in time
	NoHeight      Outcome = "no_height"      // no altitude, or no ground level yet
	OutsideArea   Outcome = "outside_area"   // beyond the grid
	BetweenLayers Outcome = "between_layers" // too far from every layer's height
	Clipped       Outcome = "clipped"        // the receiver was overloaded
	Invalid       Outcome = "invalid"        // a failed measurement
	Dropped       Outcome = "dropped"        // a queue was full
	NoID          Outcome = "no_id"          // in a network, it does not say whose signal it is
	OverLimit     Outcome = "over_limit"     // of an unlisted transmitter, beyond a network's Limits
	// OtherTransmitter is a reading that names another than the survey's one transmitter.
	OtherTransmitter Outcome = "other_transmitter"
)

// Outcomes lists every outcome.
func Outcomes() []Outcome {
	return []Outcome{Accepted, AtFloor, NoFix, NoHeight, OutsideArea, BetweenLayers, Clipped, Invalid, Dropped, NoID, OverLimit, OtherTransmitter}
}

// InCells reports whether a reading with this outcome entered a cell.
func (o Outcome) InCells() bool { return o == Accepted || o == AtFloor }

// Counters counts readings by outcome. Each reading has exactly one.
type Counters map[Outcome]int64

// Plus returns the sum as a new value. Either side may be nil.
func (c Counters) Plus(o Counters) Counters {
	sum := make(Counters, len(c))
	for _, part := range []Counters{c, o} {
		for outcome, n := range part {
			sum[outcome] += n
		}
	}
	return sum
}

// Total is the number of readings.
func (c Counters) Total() int64 {
	var total int64
	for _, n := range c {
		total += n
	}
	return total
}

// InCells is the number of readings that entered a cell.
func (c Counters) InCells() int64 { return c[Accepted] + c[AtFloor] }

// String lists the counts that are not zero, as in "120 accepted, 3 no fix".
func (c Counters) String() string {
	var parts []string
	for _, outcome := range Outcomes() {
		if n := c[outcome]; n != 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, strings.ReplaceAll(string(outcome), "_", " ")))
		}
	}
	if len(parts) == 0 {
		return "no readings"
	}
	return strings.Join(parts, ", ")
}
