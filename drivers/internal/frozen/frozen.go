// Package frozen finds an instrument that goes on reporting after it has stopped measuring. Noise
// never repeats, so the sign is output that repeats more exactly than its noise allows.
package frozen

import (
	"errors"
	"time"

	"cgmap/drivers/device"
	"cgmap/model/units"
)

const (
	// MaxHold is the longest that a suspect reading waits for the verdict.
	MaxHold = 5 * time.Second
	// maxHeld is the most that wait. Repeats are not held back if a verdict would take more.
	maxHeld = 256
)

// The verdicts.
var (
	ErrSpectrum = errors.New("the instrument is frozen: its spectrum repeats exactly, noise included")
	ErrLevel    = errors.New("the instrument is frozen: its level was noisy, and now repeats exactly")
)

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
	levels  levels
	held    []heldReading
}

type heldReading struct {
	device.Reading
	since time.Time
}

// Row takes the levels of the bins that start at a frequency.
func (w *Watch) Row(low units.Hertz, bins []units.DBm) { w.spectra.add(low, bins) }

// Pass emits readings in their order, the frozen ones as invalid, and returns the verdict if this
// one is frozen. It holds suspect repeats back, so that they share the verdict.
func (w *Watch) Pass(r device.Reading, arrived time.Time, emit func(device.Reading)) (verdict error) {
	var suspect bool
	if pinned := w.Floor != nil && r.Power <= *w.Floor; r.State == device.Invalid {
		suspect = len(w.held) > 0
	} else if repeats, plausible := w.levels.add(r.Power, w.spectra.step); repeats == 0 {
		w.Release(arrived, emit)
	} else if !pinned && r.State != device.Clipped {
		if suspect = plausible <= maxHeld; float64(repeats) > plausible {
			verdict = ErrLevel
		}
	}
	if w.spectra.frozen {
		verdict = ErrSpectrum
	}
	w.held = append(w.held, heldReading{r, arrived})
	if verdict != nil {
		w.levels.condemned = true
		for i := range w.held {
			w.held[i].Power, w.held[i].State = 0, device.Invalid
		}
	}
	if verdict != nil || !suspect || len(w.held) > maxHeld {
		w.Release(arrived, emit)
	}
	return verdict
}

// Release emits the held readings that arrived up to a time.
func (w *Watch) Release(upTo time.Time, emit func(device.Reading)) {
	var due int
	for due < len(w.held) && !w.held[due].since.After(upTo) {
		due++
	}
	released := w.held[:due]
	if w.held = w.held[due:]; len(w.held) == 0 {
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
