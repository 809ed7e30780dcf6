// Package frozen finds an instrument that goes on reporting after it has stopped measuring. Noise
// never repeats, so the sign is output that repeats more exactly than its noise allows.
package frozen

import (
	"errors"
	"fmt"
	"time"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

const (
	// MaxHold is the longest that a suspect reading waits for the verdict.
	MaxHold = 5 * time.Second
	// maxHeld is the most that wait. Repeats are not held back if a verdict would take more.
	maxHeld = 256
	// maxWatched is the most transmitters whose levels are judged.
	maxWatched = 256
)

// The verdicts.
var (
	ErrSpectrum = errors.New("the instrument is frozen: its spectrum repeats exactly, noise included")
	ErrLevel    = errors.New("the instrument is frozen: its level was noisy, and now repeats exactly")
)

// PartlyError is the verdict on one transmitter's level while others still move, so the link is sound.
type PartlyError struct{ Transmitter string }

func (e PartlyError) Error() string {
	return fmt.Sprintf("the level of %q is frozen: it was noisy, and now repeats exactly, so its readings are invalid", e.Transmitter)
}

// Show gives a row of a spectrum to the Watch behind a sink. Call it before emitting the row's reading.
func Show(out device.Sink[device.Reading], low units.Hertz, bins []units.DBm) {
	if watch, ok := out.(interface {
		Row(low units.Hertz, bins []units.DBm)
	}); ok {
		watch.Row(low, bins)
	}
}

// Watch judges one instrument's readings. It outlives the openings of the link, so that one which is
// still frozen after reopening is known at once.
type Watch struct {
	// Floor, if set, is the level at or below which readings may be pinned.
	Floor *units.DBm

	spectra spectra
	levels  map[string]*levels // by transmitter
	held    []heldReading
}

type heldReading struct {
	device.Reading
	since   time.Time
	suspect bool // if not, it only waits its turn
}

// Row takes the levels of the bins that start at a frequency.
func (w *Watch) Row(low units.Hertz, bins []units.DBm) { w.spectra.add(low, bins) }

// Pass emits readings in their order, the frozen ones as invalid, and returns the verdict if this
// one is frozen. It holds suspect repeats back, so that they share the verdict.
func (w *Watch) Pass(r device.Reading, arrived time.Time, emit func(device.Reading)) (verdict error) {
	var suspect bool
	history := w.levelsOf(r.Transmitter)
	if pinned := w.Floor != nil && r.Power <= *w.Floor; r.State != device.Invalid {
		if repeats, plausible := history.add(r.Power, w.spectra.step); repeats > 0 && !pinned && r.State != device.Clipped {
			suspect = plausible <= maxHeld
			if float64(repeats) > plausible {
				verdict = ErrLevel
			}
		}
	}
	if w.spectra.frozen {
		verdict = ErrSpectrum
	}
	if verdict != nil {
		history.condemned = true
		r.Power, r.State = 0, device.Invalid
	}
	if verdict != nil || !suspect && r.State != device.Invalid {
		w.settle(r.Transmitter, verdict != nil)
	}
	w.held = append(w.held, heldReading{r, arrived, suspect && verdict == nil})
	var due int
	for due < len(w.held) && (!w.held[due].suspect || len(w.held)-due > maxHeld*len(w.levels)) {
		due++
	}
	w.releaseFirst(due, emit)
	if errors.Is(verdict, ErrLevel) && w.anyMoving() {
		return PartlyError{r.Transmitter}
	}
	return verdict
}

func (w *Watch) levelsOf(transmitter string) *levels {
	if w.levels == nil {
		w.levels = map[string]*levels{}
	}
	history := w.levels[transmitter]
	if history == nil {
		history = new(levels)
		if len(w.levels) < maxWatched {
			w.levels[transmitter] = history
		}
	}
	return history
}

// settle ends the doubt over a transmitter's held readings, or over all if the spectrum is frozen.
func (w *Watch) settle(transmitter string, frozen bool) {
	for i := range w.held {
		if h := &w.held[i]; h.suspect && (h.Transmitter == transmitter || w.spectra.frozen) {
			h.suspect = false
			if frozen {
				h.Power, h.State = 0, device.Invalid
			}
		}
	}
}

func (w *Watch) anyMoving() bool {
	for _, history := range w.levels {
		if history.current.length > 0 && !history.condemned {
			return true
		}
	}
	return false
}

// Release emits the held readings that arrived up to a time.
func (w *Watch) Release(upTo time.Time, emit func(device.Reading)) {
	var due int
	for due < len(w.held) && !w.held[due].since.After(upTo) {
		due++
	}
	w.releaseFirst(due, emit)
}

func (w *Watch) releaseFirst(due int, emit func(device.Reading)) {
	released := w.held[:due]
	w.held = w.held[due:]
	if len(w.held) == 0 {
		w.held = released[:0]
	}
	for _, r := range released {
		emit(r.Reading)
	}
}

// End emits all that is held, since the stream has ended.
func (w *Watch) End(emit func(device.Reading)) {
	w.Release(time.Now(), emit)
	if !w.spectra.frozen {
		w.spectra = spectra{}
	}
}
