package mavlink

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"time"

	"cgmap/drivers/device"
)

const (
	markerV1, markerV2           = 0xFE, 0xFD
	headerBytesV1, headerBytesV2 = 5, 9 // after the marker
	checksumBytes                = 2
	stampBytes                   = 8
	signedFlag                   = 0x01
	maxPayloadBytes              = 64 // for the messages that are read, with room for new extensions
)

// message identifies a type of message, and the layout that its checksum vouches for.
type message struct {
	id        uint32
	extra     byte
	baseBytes int
}

var (
	heartbeat         = message{0, 50, 9}
	systemTime        = message{2, 137, 12}
	gpsRaw            = message{24, 24, 30}
	globalPosition    = message{33, 104, 28}
	requestDataStream = message{66, 148, 6}
	commandLong       = message{76, 152, 33}
	radioStatus       = message{109, 185, 9}
)

type frame struct {
	message
	v2, signed        bool
	system, component byte
	recorded          time.Time // a .tlog's stamp, or zero
	// payload is padded with zeros, which version 2 strips.
	payload [maxPayloadBytes]byte
}

func (f *frame) u16(at int) uint16 { return binary.LittleEndian.Uint16(f.payload[at:]) }
func (f *frame) u32(at int) uint32 { return binary.LittleEndian.Uint32(f.payload[at:]) }
func (f *frame) i32(at int) int32  { return int32(f.u32(at)) }

// micros is the time with which SYSTEM_TIME and GPS_RAW_INT begin.
func (f *frame) micros() uint64 { return binary.LittleEndian.Uint64(f.payload[:]) }

// framer finds the understood messages. Other frames cannot be verified, so their lengths are not
// trusted: they are passed over byte by byte, as are a .tlog's time stamps and signatures.
type framer struct {
	in     *bufio.Reader
	reject func(reason string, input []byte)
	// system sent the last good frame. A bad one that claims another sender is most likely a false start.
	system byte

	understood []message
	stamped    bool   // the stream is a .tlog
	passed     uint64 // the latest eight bytes outside a frame
}

func newFramer(port device.Port, in io.Reader, reject func(reason string, input []byte), understood ...message) *framer {
	r := &framer{in: bufio.NewReader(in), reject: reject, understood: understood}
	if port.Origin() == device.Capture {
		head, _ := r.in.Peek(stampBytes + 1) // the next read reports any error
		r.stamped = IsTlog(head)
	}
	return r
}

// IsTlog reports whether a file starts as a ground station's log does: with a time, then a frame.
func IsTlog(head []byte) bool {
	return len(head) > stampBytes && (head[stampBytes] == markerV1 || head[stampBytes] == markerV2) && unixTime(binary.BigEndian.Uint64(head)).Known
}

func (r *framer) next(f *frame) error {
	for {
		marker, err := r.in.ReadByte()
		if err != nil {
			return err
		}
		before := r.passed
		r.passed = r.passed<<8 | uint64(marker)
		if marker != markerV1 && marker != markerV2 {
			continue
		}
		// At the end of a capture, a false start may still hide a whole frame.
		if found, err := r.read(f, marker == markerV2); found || err != nil && !errors.Is(err, io.EOF) {
			if r.stamped {
				f.recorded = unixTime(before).Value
			}
			return err
		}
	}
}

// read consumes nothing unless it finds a frame.
func (r *framer) read(f *frame, v2 bool) (found bool, err error) {
	headerBytes := headerBytesV1
	if v2 {
		headerBytes = headerBytesV2
	}
	header, err := r.in.Peek(headerBytes)
	if err != nil || !f.setHeader(header, r.understood) {
		return false, err
	}
	end := headerBytes + int(header[0])
	whole, err := r.in.Peek(end + checksumBytes)
	if err != nil {
		return false, err
	}
	if checksum(whole[:end], f.extra) != binary.LittleEndian.Uint16(whole[end:]) {
		if f.system == r.system {
			r.reject("wrong checksum", whole)
		}
		return false, nil
	}
	r.system = f.system
	copy(f.payload[:], whole[headerBytes:end])
	_, err = r.in.Discard(len(whole))
	return true, err
}

// setHeader reports whether the header could be that of an understood message.
func (f *frame) setHeader(h []byte, understood []message) bool {
	length, id := int(h[0]), uint32(h[4])
	*f = frame{system: h[2], component: h[3]}
	if len(h) == headerBytesV2 {
		f.v2, f.system, f.component = true, h[4], h[5]
		f.signed = h[1]&signedFlag != 0
		id = uint32(h[6]) | uint32(h[7])<<8 | uint32(h[8])<<16
		if h[1]&^signedFlag != 0 || f.system == 0 {
			return false
		}
	}
	for _, m := range understood {
		if m.id == id {
			f.message = m
			return length <= maxPayloadBytes && (f.v2 || length >= m.baseBytes && (length == m.baseBytes || m == gpsRaw))
		}
	}
	return false
}

func (f *frame) encode(sequence byte) []byte {
	out := []byte{markerV1, byte(f.baseBytes), sequence, f.system, f.component, byte(f.id)}
	if f.v2 {
		out = []byte{markerV2, byte(f.baseBytes), 0, 0, sequence, f.system, f.component, byte(f.id), 0, 0}
	}
	out = append(out, f.payload[:f.baseBytes]...)
	return binary.LittleEndian.AppendUint16(out, checksum(out[1:], f.extra))
}

// checksum is CRC-16/MCRF4XX of data and then extra.
func checksum(data []byte, extra byte) uint16 {
	crc := uint16(0xFFFF)
	add := func(b byte) {
		b ^= byte(crc)
		b ^= b << 4
		crc = crc>>8 ^ uint16(b)<<8 ^ uint16(b)<<3 ^ uint16(b)>>4
	}
	for _, b := range data {
		add(b)
	}
	add(extra)
	return crc
}
