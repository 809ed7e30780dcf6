package offline

import (
	"time"

	"cgmap/model/geo"
	"cgmap/storage/format/powerlog"
)

// mostHeldRows bounds the memory. A longer run is a stop.
const mostHeldRows = 50_000

// bridged reports whether a vehicle can be taken to have gone straight and steadily between two fixes.
func bridged(from, to powerlog.Row) bool {
	const brief, long, shortM = 12 * time.Second, 30 * time.Second, 150
	between := to.Time.Sub(from.Time)
	return between <= brief || between <= long && distanceM(from.Position, to.Position) <= shortM
}

// holds finds where one receiver's logger repeated an old position while the vehicle went on, and then
// jumped. That differs from a stop in that the jump is much faster than the way on from it.
type holds struct {
	take func(powerlog.Row)
	// run is the rows at one position, which wait for next, the rows at the one after, to end.
	run, next      []powerlog.Row
	wasHeld        bool // the latest run of more than one time
	moved, dropped int64
}

func (h *holds) add(row powerlog.Row) {
	switch {
	case row.Time.IsZero() && len(h.next) == 0:
		h.take(row)
		return
	case len(h.next) == mostHeldRows:
		h.release(false)
		h.run, h.next = h.next, h.run
		h.release(false)
	case len(h.next) > 0 && row.Position != h.next[0].Position:
		h.release(h.held(&row))
		h.run, h.next = h.next, h.run
	}
	h.next = append(h.next, row)
}

// finish has no jump to judge the last run by, so it goes by the one before.
func (h *holds) finish() {
	h.release(h.held(nil))
	h.run, h.next = h.next, nil
	h.release(h.wasHeld)
}

func distanceM(a, b geo.LatLon) float64 { return geo.NewFrame(a).Local(b, 0).GroundNorm() }

// held judges the run. after is the first row beyond next, if there is one.
func (h *holds) held(after *powerlog.Row) bool {
	const (
		leastJumpM     = 5   // a smaller error is lost in the cell
		leastSpeedMPS  = 5   // any slower, and the logger may have been carried from spot to spot
		faster         = 1.7 // a position that is held for two rows gives 2
		fastestMPS     = 45
		mostMissedRows = 3
	)
	if len(h.run) < 2 {
		return false
	}
	first, last, next := h.run[0], h.run[len(h.run)-1], h.next[0]
	if first.Time.IsZero() || !last.Time.After(first.Time) || next.Time.Before(last.Time) {
		return false
	}
	var interval time.Duration // the longest between the run's rows
	for i, row := range h.run[1:] {
		interval = max(interval, row.Time.Sub(h.run[i].Time))
	}
	jumpM, pause := distanceM(last.Position, next.Position), next.Time.Sub(last.Time)
	speed := jumpM / pause.Seconds()
	switch {
	case jumpM < leastJumpM, speed < leastSpeedMPS, pause > mostMissedRows*interval:
		h.wasHeld = false
	case after == nil || !after.Time.After(next.Time):
		h.wasHeld = h.wasHeld || speed > fastestMPS
	default:
		h.wasHeld = speed > faster*distanceM(next.Position, after.Position)/after.Time.Sub(next.Time).Seconds()
	}
	return h.wasHeld
}

// release passes the run on. If it was held, only its first rows were measured where they say.
func (h *holds) release(held bool) {
	for _, row := range h.run {
		first := h.run[0]
		switch {
		case !held || row.Time.Equal(first.Time):
		case len(h.next) == 0 || !bridged(first, h.next[0]) || row.Time.Before(first.Time) || row.Time.After(h.next[0].Time):
			h.dropped++
			continue
		default:
			next, frame := h.next[0], geo.NewFrame(first.Position)
			share := row.Time.Sub(first.Time).Seconds() / next.Time.Sub(first.Time).Seconds()
			row.Position = frame.LatLon(frame.Local(next.Position, 0).Scale(share))
			h.moved++
		}
		h.take(row)
	}
	h.run = h.run[:0]
}
