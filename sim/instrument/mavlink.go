package instrument

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"time"
)

var (
	mavlinkModel = Model{
		Name: "mavlink", Kind: Receiver, Transport: UDP, Driver: "mavlink",
		New: func(options Options) Emulator { return &autopilot{v2: true, variant: options.Variant} },
	}
	mavlink1Model = Model{
		Name: "mavlink1", Kind: Receiver, Transport: Serial, Baud: 57600, Driver: "mavlink",
		Settings: []string{"request_hz: 10"},
		New:      func(options Options) Emulator { return &autopilot{variant: options.Variant} },
	}
)

// mavMessage is a message's ID and the extra byte of its checksum.
type mavMessage struct{ id, extra byte }

var (
	mavHeartbeat      = mavMessage{0, 50}
	mavSystemTime     = mavMessage{2, 137}
	mavGPSRaw         = mavMessage{24, 24}
	mavAttitude       = mavMessage{30, 39}
	mavGlobalPosition = mavMessage{33, 104}
	mavCommandLong    = mavMessage{76, 152}
)

// mavSender is a system and one of its components.
type mavSender struct{ system, component byte }

var (
	mavAutopilot     = mavSender{1, 1}
	mavCamera        = mavSender{1, 100}
	mavROS           = mavSender{1, 191}
	mavGroundStation = mavSender{255, 190}
)

// autopilot shares its link with a ground station, and with MAVROS and a camera, which tell their own
// times under the vehicle's system ID. It goes on reporting its last position when its receiver has
// no fix. In version 2 it signs its frames. In version 1 it sends only heartbeats until the
// messages are asked for.
type autopilot struct {
	v2      bool
	variant Variant

	input            []byte
	asked            map[byte]bool
	sequence         byte
	booted, nextBeat time.Time
	position, fused  [3]int32
	greeted          bool
	radio            *sikRadio
}

func (a *autopilot) Connect(out []byte) []byte {
	*a = autopilot{v2: a.v2, variant: a.variant}
	return out
}

// Receive understands heartbeats, and the command that sets a message's interval.
func (a *autopilot) Receive(out, in []byte) []byte {
	const checksumBytes, setMessageInterval = 2, 511
	for a.input = append(a.input, in...); len(a.input) > 1; a.input = a.input[1:] {
		f, header, idAt := a.input, 6, 5
		if f[0] == 0xFD && a.v2 {
			header, idAt = 10, 7
		} else if f[0] != 0xFE {
			continue
		}
		end := header + int(f[1])
		if len(f) < end+checksumBytes {
			break
		}
		is := func(m mavMessage) bool {
			return f[idAt] == m.id && binary.LittleEndian.Uint16(f[end:]) == mavChecksum(f[1:end], m.extra)
		}
		var body [255]byte
		copy(body[:], f[header:end])
		a.greeted = a.greeted || is(mavHeartbeat)
		if is(mavCommandLong) && body[30] == mavAutopilot.system && binary.LittleEndian.Uint16(body[28:]) == setMessageInterval {
			if a.asked == nil {
				a.asked = map[byte]bool{}
			}
			a.asked[byte(math.Float32frombits(binary.LittleEndian.Uint32(body[:])))] = true
		}
		if is(mavHeartbeat) || is(mavCommandLong) {
			a.input = a.input[end+checksumBytes-1:]
		}
	}
	return out
}

func (a *autopilot) Measure(out []byte, state State) []byte {
	if a.variant == PX4OnUSB && !a.greeted {
		return out
	}
	if a.booted.IsZero() {
		a.booted = state.UTC.Add(-time.Minute)
	}
	sinceBoot := state.UTC.Sub(a.booted)
	bootMs := uint32(sinceBoot.Milliseconds())
	beat := !state.UTC.Before(a.nextBeat)
	if beat {
		a.nextBeat = state.UTC.Add(time.Second)
		out = a.appendFrame(out, mavGroundStation, mavHeartbeat, uint32(0), [5]byte{6, 8, 0, 0, 3})
		out = a.appendFrame(out, mavAutopilot, mavHeartbeat, uint32(0), [5]byte{2, 3, 81, 4, 3})
		out = a.appendFrame(out, mavAutopilot, mavSystemTime, state.UTC.UnixMicro(), bootMs)
	} else if a.variant == SlowStreams && !a.asked[mavGlobalPosition.id] {
		return out
	}
	fixAndSatellites := [2]byte{1, 0}
	if state.Fixed {
		fixAndSatellites = [2]byte{3, satellitesInUse}
		a.position = [3]int32{int32(math.Round(state.Position.Lat * 1e7)), int32(math.Round(state.Position.Lon * 1e7)), int32(math.Round(state.AltitudeM * 1e3))}
	}
	if !state.FilterFailed {
		a.fused = a.position
	}
	raw := []any{sinceBoot.Microseconds(), a.position, [4]uint16{80, math.MaxUint16, uint16(100 * state.SpeedMPS), math.MaxUint16}, fixAndSatellites}
	if a.v2 {
		raw = append(raw, a.position[2]+geoidSeparation*1e3, [2]uint32{uint32(1e3 * state.AccuracyM)})
	}
	out = a.appendFrame(out, mavAutopilot, mavGPSRaw, raw...)
	if beat && a.variant == BehindSiK {
		a.radio = cmp.Or(a.radio, &sikRadio{})
		out = a.radio.Measure(out, state)
	}
	if beat {
		out = a.appendFrame(out, mavROS, mavHeartbeat, uint32(0), [5]byte{18, 8, 0, 4, 3})
		out = a.appendFrame(out, mavROS, mavSystemTime, state.UTC.UnixMicro(), uint32(0))
		out = a.appendFrame(out, mavCamera, mavSystemTime, state.UTC.UnixMicro(), bootMs/2)
	}
	out = a.appendFrame(out, mavAutopilot, mavAttitude, bootMs, [6]float32{2: float32(state.CourseDeg * math.Pi / 180)})
	return a.appendFrame(out, mavAutopilot, mavGlobalPosition, bootMs, a.fused, int32(0), [4]int16{})
}

func (a *autopilot) appendFrame(out []byte, from mavSender, message mavMessage, fields ...any) []byte {
	if !a.v2 && from != mavSiK && message != mavHeartbeat && !a.asked[message.id] {
		return out
	}
	var payload []byte
	for _, field := range fields {
		payload, _ = binary.Append(payload, binary.LittleEndian, field) // all have a fixed size
	}
	a.sequence++
	start := len(out) + 1
	if a.v2 {
		payload = payload[:max(len(bytes.TrimRight(payload, "\x00")), 1)]
		out = append(out, 0xFD, byte(len(payload)), 0x01, 0, a.sequence, from.system, from.component, message.id, 0, 0)
	} else {
		out = append(out, 0xFE, byte(len(payload)), a.sequence, from.system, from.component, message.id)
	}
	out = append(out, payload...)
	out = binary.LittleEndian.AppendUint16(out, mavChecksum(out[start:], message.extra))
	if a.v2 {
		out = append(out, "\x00\xFE\x1Csignature\xFD"...) // 13 bytes, with both start markers among them
	}
	return out
}

// mavChecksum is CRC-16/MCRF4XX, bit by bit.
func mavChecksum(data []byte, extra byte) uint16 {
	crc := uint16(0xFFFF)
	for _, b := range append(bytes.Clone(data), extra) {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ 0x8408*(crc&1)
		}
	}
	return crc
}
