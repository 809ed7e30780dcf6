package uplink

import (
	"math/bits"
	"time"

	"cgmap/agent/mqttconn"
)

const (
	// tileBytes is more than any tile needs.
	tileBytes = 16 << 10
	// lossesBeforeSearch connections must end under a long message before its size is suspected.
	lossesBeforeSearch = 2
	// A probe waits this many times as long as the last long message took, to spare a slow link.
	probePause   = 10
	longestPause = 5 * time.Minute
	// A limit may be lifted, or have been a poor link's doing. It is tried again at doubling intervals.
	firstRecheck = time.Minute
	lastRecheck  = 4 * time.Hour
)

// sizeLimit works out the largest message that the broker takes, which MQTT 3.1.1 does not tell.
// One kind of broker hangs up on a longer one, and another acknowledges and discards it. Sizes are
// those of whole packets.
type sizeLimit struct {
	setting int
	// carried is the largest probe that came back, and refused the smallest that did not, or zero.
	carried, refused int
	// unproven is the largest message that the broker has acknowledged.
	unproven int
	// waived is the size of a message that the link carried, but not its probe, which takes twice as long.
	waived int
	// suspect is the largest message under which a connection ended, since one as long got through.
	suspect, losses int
	// target is the size up to which a search is probing, or zero.
	target int
	// discards says that the broker refuses in silence, and stale that its limit was found on an earlier connection.
	discards, stale bool

	probeAt, recheckAt time.Time
	recheck            time.Duration
}

func newSizeLimit(setting int) sizeLimit {
	return sizeLimit{setting: setting, carried: mqttconn.MinMessageBytes, recheck: firstRecheck}
}

// learnt says that the limit comes from the broker's behaviour, and not from the settings.
func (l *sizeLimit) learnt() bool { return l.refused > 0 || l.searching() }

func (l *sizeLimit) searching() bool { return l.target > 0 }

// holdsTiles says that a search has yet to show which tiles can be sent.
func (l *sizeLimit) holdsTiles() bool { return l.searching() && l.carried < tileBytes }

// bytes is the largest message to send.
func (l *sizeLimit) bytes() int {
	if l.learnt() {
		return l.carried
	}
	return l.setting
}

// reconnected forgets the proofs, since the broker may have been set up anew.
func (l *sizeLimit) reconnected() {
	l.stale = l.discards && l.refused > 0 && !l.searching()
	if !l.learnt() {
		l.carried = mqttconn.MinMessageBytes
	}
}

func (l *sizeLimit) acknowledged(size int, took time.Duration) {
	if size > max(l.unproven, l.carried) && size != l.waived {
		l.unproven = size
		l.pause(took)
	}
	if size >= l.suspect {
		l.suspect, l.losses = 0, 0
	}
}

// lost notes that the connection ended under a message.
func (l *sizeLimit) lost(size int) {
	if size <= mqttconn.MinMessageBytes || l.searching() {
		return
	}
	l.suspect, l.losses = max(l.suspect, size), l.losses+1
	if l.losses >= lossesBeforeSearch {
		l.search(l.suspect)
	}
}

func (l *sizeLimit) search(target int) {
	*l = newSizeLimit(l.setting)
	l.target = target
}

func (l *sizeLimit) pause(took time.Duration) {
	l.probeAt = time.Now().Add(min(probePause*took, longestPause))
}

// nextProbe returns the size to try and when, or zero. A search goes upwards, so that few probes fail.
func (l *sizeLimit) nextProbe() (size int, at time.Time) {
	switch {
	case l.searching():
		size, at = min(2*l.carried, l.target), l.probeAt
		if l.refused > 0 && size >= l.refused {
			size = (l.carried + l.refused) / 2
		}
		if l.holdsTiles() {
			at = time.Time{}
		}
		return size, at
	case l.stale:
		return l.carried, l.probeAt
	case l.refused > 0:
		return l.refused, l.recheckAt
	case l.unproven > 2*tileBytes && l.unproven > l.carried:
		return l.unproven, l.probeAt
	case l.unproven > l.carried:
		// Tiles and the model grow, so one probe stands for many sizes.
		return min(1<<bits.Len(uint(l.unproven-1)), l.setting), l.probeAt
	}
	return 0, time.Time{}
}

// probed takes the fate of a probe that the broker acknowledged.
func (l *sizeLimit) probed(size int, cameBack bool) {
	if cameBack {
		l.carried, l.unproven, l.stale = size, 0, false
		if size >= l.refused {
			l.refused = 0
		}
		l.endSearchIfClose()
		return
	}
	if l.stale || !l.learnt() {
		l.search(size)
	}
	l.discards = true
	l.refuse(size)
}

func (l *sizeLimit) refuse(size int) {
	if !l.searching() {
		l.recheck = min(2*l.recheck, lastRecheck)
	}
	l.refused, l.recheckAt = size, time.Now().Add(l.recheck)
	l.endSearchIfClose()
}

func (l *sizeLimit) endSearchIfClose() {
	// Only where tiles are at stake is a closer answer worth more broken connections.
	closeEnough := l.carried >= tileBytes && l.refused <= 2*l.carried || l.refused-l.carried <= l.carried/32
	if l.carried >= l.target || l.refused > 0 && closeEnough {
		l.target = 0
	}
}

// probeLost notes that the connection ended under a probe, which at first may be chance.
func (l *sizeLimit) probeLost(size int) {
	switch {
	case l.learnt() && !l.stale:
		l.refuse(size)
	case size == l.unproven && size > 2*tileBytes:
		l.waived, l.unproven = size, 0
	default:
		l.lost(size)
	}
}
