package nmea

import (
	"math"
	"slices"
	"time"

	"cgmap/drivers/device"
)

const (
	day = 24 * time.Hour
	// maxEpochSentences bounds the addresses remembered for one epoch.
	maxEpochSentences = 32
	// accuracyLife is how long a GST sentence applies. Receivers often send it last, or seldom.
	accuracyLife = 5 * time.Second
	// modeLife is for how many epochs a GSA sentence applies, for the same reasons.
	modeLife = 50
)

// epochs merges the sentences that share a time into one fix.
//
// No sentence marks the end of an epoch, so the fix is emitted once it has all the sentences that
// the two epochs before it had, or else when the next begins. Either way it carries the arrival
// time of its first sentence.
type epochs struct {
	out device.Sink[device.Fix]

	current sentence
	pending bool
	// seen lists the addresses in the current epoch and the two before it.
	seen [3][][addressBytes]byte

	// dated is the latest time whose date is known.
	dated      device.Optional[time.Time]
	accuracyM  device.Optional[float64]
	accuracyAt time.Duration

	// epochsIn2D is how many more epochs have an altitude that is held and not measured.
	epochsIn2D int
	in3D       bool // by some constellation's GSA in the current epoch
}

func (e *epochs) add(body []byte, began time.Time) {
	if len(body) <= addressBytes || body[addressBytes] != ',' || body[0] == 'P' {
		return
	}
	f := split(body[addressBytes+1:])
	var s sentence
	switch string(body[2:addressBytes]) {
	case "GGA":
		s = parseGGA(&f)
	case "GNS":
		s = parseGNS(&f)
	case "RMC":
		s = parseRMC(&f)
	case "GLL":
		s = parseGLL(&f)
	case "GST":
		north, east, at := number(f[5], 0, 1e6), number(f[6], 0, 1e6), timeOfDay(f[0])
		e.accuracyM = device.Optional[float64]{}
		if north.Known && east.Known && at.Known && north.Value+east.Value > 0 {
			e.accuracyM, e.accuracyAt = device.Some(math.Hypot(north.Value, east.Value)), at.Value
		}
		return
	case "GSA":
		e.in3D = e.in3D || string(f[1]) == "3"
		if e.in3D {
			e.epochsIn2D = 0
		} else if string(f[1]) == "2" {
			e.epochsIn2D = modeLife
		}
		return
	case "ZDA":
		if midnight, at := date(f[3], f[2], f[1]), timeOfDay(f[0]); midnight.Known && at.Known && e.current.fix.Valid() {
			e.dated = device.Some(midnight.Value.Add(at.Value))
		}
		return
	default:
		return
	}
	s.address, s.fix.At = [addressBytes]byte(body), began
	e.take(s)
}

func (e *epochs) take(s sentence) {
	if e.beginsEpoch(s) {
		e.flush()
		e.seen = [3][][addressBytes]byte{e.seen[2][:0], e.seen[0], e.seen[1]}
		e.current, e.pending = s, true
		e.in3D, e.epochsIn2D = false, max(e.epochsIn2D-1, 0)
	} else {
		e.current.merge(s)
	}
	e.seen[0] = append(e.seen[0], s.address)
	if s.date.Known && s.timeOfDay.Known {
		e.dated = device.Some(s.date.Value.Add(s.timeOfDay.Value))
	}
	if e.complete() {
		e.flush()
	}
}

func (e *epochs) beginsEpoch(s sentence) bool {
	return len(e.seen[0]) == 0 || len(e.seen[0]) == maxEpochSentences || slices.Contains(e.seen[0], s.address) ||
		s.timeOfDay.Known && e.current.timeOfDay.Known && s.timeOfDay != e.current.timeOfDay
}

func (e *epochs) complete() bool {
	for _, earlier := range e.seen[1:] {
		for _, address := range earlier {
			if !slices.Contains(e.seen[0], address) {
				return false
			}
		}
	}
	return len(e.seen[1]) > 0
}

// merge adds a later sentence of the same epoch. One constellation may lack a fix that another has.
func (s *sentence) merge(later sentence) {
	s.timeOfDay = s.timeOfDay.Or(later.timeOfDay)
	s.unmeasured = s.unmeasured || later.unmeasured
	if !later.fix.Valid() {
		return
	}
	fix, other := &s.fix, later.fix
	if !fix.Valid() || later.decimals >= s.decimals {
		// A plotter that relays a faster receiver gives each sentence the position of its own moment.
		if fix.Valid() && later.decimals == s.decimals && later.talker() == s.talker() && (other.Lat != fix.Lat || other.Lon != fix.Lon) {
			fix.At = other.At
		}
		fix.Lat, fix.Lon, s.decimals = other.Lat, other.Lon, later.decimals
	}
	// GGA and GNS, which have the HDOP, say more exactly than the others what kind of fix it is.
	if !fix.Valid() || other.HDOP.Known && !fix.HDOP.Known {
		fix.Quality, fix.HDOP = other.Quality, other.HDOP
	}
	fix.AltitudeM = fix.AltitudeM.Or(other.AltitudeM)
	if other.Satellites.Value > fix.Satellites.Value {
		fix.Satellites = other.Satellites
	}
}

func (s *sentence) talker() [2]byte { return [2]byte(s.address[:]) }

func (e *epochs) flush() {
	if !e.pending {
		return
	}
	e.pending = false
	fix, at := e.current.fix, e.current.timeOfDay
	if !fix.Valid() || e.current.unmeasured {
		e.out.Emit(device.Fix{At: fix.At, Satellites: fix.Satellites})
		return
	}
	if e.epochsIn2D > 0 {
		fix.AltitudeM = device.Optional[float64]{}
	}
	if at.Known && e.dated.Known {
		e.dated.Value = nearest(e.dated.Value, at.Value)
		fix.UTC = e.dated
	} else {
		fix.TimeOfDay = at
	}
	if apart := (at.Value - e.accuracyAt).Abs(); at.Known && min(apart, day-apart) <= accuracyLife {
		fix.AccuracyM = e.accuracyM
	}
	e.out.Emit(fix)
}

// nearest is the time within twelve hours of known that has the given time of day.
func nearest(known time.Time, timeOfDay time.Duration) time.Time {
	sameDay := known.Truncate(day).Add(timeOfDay)
	return sameDay.Add(known.Sub(sameDay).Round(day))
}
