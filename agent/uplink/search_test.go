package uplink

import (
	"testing"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
)

// settle sends messages of one size to a broker with a limit, until the size is proven or a search has ended.
func settle(t *testing.T, l *sizeLimit, message, limit int, discards bool) (disconnects int) {
	t.Helper()
	for range 100 {
		size, _ := l.nextProbe()
		probing := size > 0 && (size != l.refused || l.searching())
		if !probing {
			size = min(message, l.bytes())
		}
		switch {
		case size > limit && !discards:
			if disconnects++; probing {
				l.probeLost(size)
			} else {
				l.lost(size)
			}
			l.reconnected()
		case probing:
			l.probed(size, size <= limit)
		case size <= l.carried:
			return disconnects
		default:
			l.acknowledged(size, 0)
		}
	}
	t.Fatalf("no end with %d bytes against %d: %+v", message, limit, l)
	return 0
}

func TestEveryLimitIsFoundAndSoIsALowerOneLater(t *testing.T) {
	for limit := mqttconn.MinMessageBytes; limit < 900_000; limit += limit/7 + 1 {
		for _, discards := range []bool{false, true} {
			l := newSizeLimit(wire.MaxPayloadBytes)
			for _, limit := range []int{limit, max(limit/3, mqttconn.MinMessageBytes)} {
				disconnects, least := settle(t, &l, 990_000, limit, discards), limit/2
				if limit < tileBytes {
					least = limit - limit/32
				}
				if l.bytes() > limit || l.bytes() < least || disconnects > 8 {
					t.Errorf("a limit of %d was taken for %d, after %d disconnections", limit, l.bytes(), disconnects)
				}
				l.reconnected()
			}
		}
	}
}

func TestALimitThatWasAPoorLinksDoingIsDropped(t *testing.T) {
	l := newSizeLimit(wire.MaxPayloadBytes)
	settle(t, &l, 400_000, 50_000, false)
	size, _ := l.nextProbe()
	l.probed(size, true)
	if settle(t, &l, 400_000, wire.MaxPayloadBytes, false); l.learnt() || l.carried < 400_000 {
		t.Errorf("it ended as %+v", l)
	}
}

func TestASiteThatGotThroughIsNotShortenedForItsProbesSake(t *testing.T) {
	l := newSizeLimit(wire.MaxPayloadBytes)
	for range 3 {
		l.acknowledged(400_000, 0)
		if size, _ := l.nextProbe(); size > 0 {
			l.probeLost(size)
			l.reconnected()
		}
	}
	if size, _ := l.nextProbe(); size > 0 || l.learnt() {
		t.Errorf("it ended as %+v", l)
	}
}
