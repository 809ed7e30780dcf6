package mavlink

import (
	"encoding/binary"
	"math"
)

const (
	setMessageInterval = 511
	onboardComputer    = 191

	streamExtendedStatus = 2 // has GPS_RAW_INT
	streamPosition       = 6
	streamExtra3         = 12 // has SYSTEM_TIME
)

// request asks the autopilot whose heartbeat this is for its position and time. Old firmware knows
// only whole streams, which are asked for if the first attempt brought nothing.
func (l *listener) request(heartbeat *frame) error {
	var out []byte
	for _, wanted := range []struct {
		message
		stream byte
		hertz  float64
	}{
		{globalPosition, streamPosition, l.RequestHz},
		{gpsRaw, streamExtendedStatus, min(l.RequestHz, 5)},
		{systemTime, streamExtra3, 1},
	} {
		f := frame{v2: heartbeat.v2, system: heartbeat.system, component: onboardComputer}
		if l.requests%2 == 0 {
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
	l.requests++
	_, err := l.port.Write(out)
	return err
}
