package footprints

import "google.golang.org/protobuf/encoding/protowire"

// field is a protocol buffer's field: a number or bytes.
type field struct {
	number uint64
	bytes  []byte
}

func (f field) signed() int64 { return protowire.DecodeZigZag(f.number) }

func (f field) list() list { return list{rest: f.bytes} }

// message holds the last field of each number that the format uses.
type message [blockLonOffset + 1]field

func parseMessage(data []byte) (m message, err error) {
	err = eachField(data, func(number int, f field) error {
		if number < len(m) {
			m[number] = f
		}
		return nil
	})
	return m, err
}

func eachField(data []byte, visit func(number int, f field) error) error {
	for len(data) > 0 {
		number, kind, size := protowire.ConsumeTag(data)
		if size < 0 {
			return errDamaged
		}
		var f field
		switch data = data[size:]; kind {
		case protowire.VarintType:
			f.number, size = protowire.ConsumeVarint(data)
		case protowire.BytesType:
			f.bytes, size = protowire.ConsumeBytes(data)
		default:
			size = protowire.ConsumeFieldValue(number, kind, data)
		}
		if size < 0 {
			return errDamaged
		}
		if err := visit(int(number), f); err != nil {
			return err
		}
		data = data[size:]
	}
	return nil
}

// list reads packed numbers. Past its end it gives zeros, and is marked as damaged.
type list struct {
	rest    []byte
	sum     int64
	damaged bool
}

func (l *list) more() bool { return len(l.rest) > 0 && !l.damaged }

func (l *list) next() uint64 {
	v, size := protowire.ConsumeVarint(l.rest)
	if size < 0 {
		l.damaged = true
		return 0
	}
	l.rest = l.rest[size:]
	return v
}

func (l *list) nextDelta() int64 {
	l.sum += protowire.DecodeZigZag(l.next())
	return l.sum
}

func firstFault(err error, lists ...list) error {
	for _, l := range lists {
		if err == nil && l.damaged {
			err = errDamaged
		}
	}
	return err
}
