package mavlink

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"cgmap/drivers/device"
)

const (
	setMessageInterval = 511
	onboardComputer    = 191

	streamExtendedStatus = 2 // has GPS_RAW_INT
	streamPosition       = 6
	streamExtra3         = 12 // has SYSTEM_TIME

	maxRawHz = 5
	// Below slowShare of the wanted rate the request is repeated, up to maxReminders times. If the
	// rate then stays below poorShare, the operator is told.
	slowShare, poorShare, maxReminders = 0.75, 0.45, 3
)

// requests is what has been asked of the autopilot since it started, and what came of it.
type requests struct {
	sent, reminders  int
	beats, positions int // since the rate was last judged
}

// heartbeats is a port that sends a heartbeat every second while it is read. PX4 starts MAVLink on
// USB only once it has heard one.
type heartbeats struct {
	*listener
	due time.Time
}

func (h *heartbeats) Read(p []byte) (int, error) {
	for {
		if !time.Now().Before(h.due) {
			h.due = time.Now().Add(time.Second)
			// Over UDP there is nobody to send to until something has arrived.
			if err := h.sendHeartbeat(); err != nil && !h.port.Arrived().IsZero() {
				return 0, err
			}
		}
		if n, err := h.port.ReadWithin(p, time.Until(h.due)); n > 0 || err != nil {
			return n, err
		}
	}
}

// sendHeartbeat speaks as a part of the vehicle, since a ground station's would hold off its failsafe.
func (l *listener) sendHeartbeat() error {
	const onboardController, active, version = 18, 4, 3
	f := frame{message: heartbeat, v2: !l.v1, system: max(l.system, 1), component: onboardComputer}
	copy(f.payload[4:], []byte{onboardController, notAnAutopilot, 0, active, version})
	l.sequence++
	_, err := l.port.Write(f.encode(l.sequence - 1))
	return err
}

// keepRates asks for positions at the first heartbeat, and again if they stop or are too slow. The
// rate is judged, and not the acknowledgement, since a ground station may change it at any time.
func (l *listener) keepRates(heartbeat *frame, idle bool) error {
	asked := &l.requests
	if idle && heartbeat.signed {
		l.out.Warn("the autopilot signs its messages, and so may ignore request_hz: set this port's stream rates in its parameters")
	}
	if asked.sent == 0 || idle {
		// Old firmware knows only whole streams, which are asked for if the command brought nothing.
		return l.request(heartbeat, asked.sent%2 == 1)
	}
	asked.beats++
	if asked.beats <= patientBeats {
		return nil
	}
	hertz, wanted := float64(asked.positions)/float64(asked.beats), l.RequestHz
	if l.rawSinceFused >= rawBeforeFallback {
		wanted = min(wanted, maxRawHz)
	}
	asked.beats, asked.positions = 0, 0
	switch {
	case hertz >= slowShare*wanted:
		asked.reminders = 0
	case asked.reminders < maxReminders:
		asked.reminders++
		return l.request(heartbeat, false)
	case hertz < poorShare*wanted && l.port.Origin() != device.Capture:
		l.out.Warn(fmt.Sprintf("the autopilot sends under half of the %g positions a second that were asked for: "+
			"raise the link's speed, or on a signed link this port's stream rates in its parameters", wanted))
	}
	return nil
}

// request asks the autopilot whose heartbeat this is for its position and time.
func (l *listener) request(heartbeat *frame, wholeStreams bool) error {
	var out []byte
	for _, wanted := range []struct {
		message
		stream byte
		hertz  float64
	}{
		{globalPosition, streamPosition, l.RequestHz},
		{gpsRaw, streamExtendedStatus, min(l.RequestHz, maxRawHz)},
		{systemTime, streamExtra3, 1},
	} {
		f := frame{v2: heartbeat.v2, system: heartbeat.system, component: onboardComputer}
		if !wholeStreams {
			f.message = commandLong
			binary.LittleEndian.PutUint32(f.payload[0:], math.Float32bits(float32(wanted.id)))
			binary.LittleEndian.PutUint32(f.payload[4:], math.Float32bits(float32(1e6/wanted.hertz)))
			binary.LittleEndian.PutUint16(f.payload[28:], setMessageInterval)
			f.payload[30], f.payload[31] = heartbeat.system, heartbeat.component
		} else {
			const start = 1
			f.message = requestDataStream
			binary.LittleEndian.PutUint16(f.payload[0:], uint16(math.Ceil(wanted.hertz)))
			copy(f.payload[2:], []byte{heartbeat.system, heartbeat.component, wanted.stream, start})
		}
		out = append(out, f.encode(l.sequence)...)
		l.sequence++
	}
	l.requests = requests{sent: l.requests.sent + 1, reminders: l.requests.reminders}
	_, err := l.port.Write(out)
	return err
}
