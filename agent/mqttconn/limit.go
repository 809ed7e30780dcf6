package mqttconn

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"

	"cgmap/agent/wire"
)

// maxPacketBytes leaves a cut payload over its limit, whatever the length of its topic.
const maxPacketBytes = wire.MaxPayloadBytes + 1<<16 + 16

// limitedConn cuts overlong incoming packets short. paho's own limit ends the connection instead,
// so that one large retained message would lock a subscriber out for good.
type limitedConn struct {
	net.Conn
	in         *bufio.Reader
	header     []byte // of the current packet, not yet handed on
	keep, skip int    // bytes of its body
}

func limitPackets(conn net.Conn) net.Conn { return &limitedConn{Conn: conn, in: bufio.NewReader(conn)} }

func (c *limitedConn) Read(p []byte) (int, error) {
	if len(c.header) == 0 && c.keep == 0 {
		if err := c.nextPacket(); err != nil {
			return 0, err
		}
	}
	if len(c.header) > 0 {
		n := copy(p, c.header)
		c.header = c.header[n:]
		return n, nil
	}
	n, err := c.in.Read(p[:min(len(p), c.keep)])
	c.keep -= n
	return n, err
}

func (c *limitedConn) nextPacket() error {
	const maxLength = 1<<28 - 1
	if _, err := c.in.Discard(c.skip); err != nil {
		return err
	}
	kind, err := c.in.ReadByte()
	if err != nil {
		return err
	}
	length, err := binary.ReadUvarint(c.in) // MQTT's "remaining length" is the same encoding
	if err != nil {
		return err
	}
	if length > maxLength {
		return io.ErrUnexpectedEOF
	}
	c.keep = min(int(length), maxPacketBytes)
	c.skip = int(length) - c.keep
	c.header = binary.AppendUvarint([]byte{kind}, uint64(c.keep))
	return nil
}
