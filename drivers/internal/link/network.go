package link

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"time"
)

const (
	networkTimeout = 5 * time.Second
	maxDatagram    = 65535
)

var errClosed = errors.New("the other end closed the link")

// quietly turns a read that timed out into an empty one, and explains the end of a stream.
func quietly(n int, err error) (int, error) {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return n, nil
	case errors.Is(err, io.EOF):
		return n, errClosed
	}
	return n, err
}

type tcpConn struct{ net.Conn }

func dialTCP(ctx context.Context, address string) (transport, error) {
	conn, err := (&net.Dialer{Timeout: networkTimeout}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return tcpConn{conn}, nil
}

func (c tcpConn) readWithin(p []byte, wait time.Duration) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(wait)); err != nil {
		return 0, err
	}
	return quietly(c.Read(p))
}

func (c tcpConn) Write(p []byte) (int, error) {
	if err := c.SetWriteDeadline(time.Now().Add(networkTimeout)); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}

// udpConn joins the datagrams that it receives into a stream, and answers the latest sender.
type udpConn struct {
	*net.UDPConn
	datagram []byte
	unread   []byte
	sender   netip.AddrPort
}

func listenUDP(ctx context.Context, address string) (transport, error) {
	conn, err := new(net.ListenConfig).ListenPacket(ctx, "udp", address)
	if err != nil {
		return nil, err
	}
	return &udpConn{UDPConn: conn.(*net.UDPConn), datagram: make([]byte, maxDatagram)}, nil
}

func (c *udpConn) readWithin(p []byte, wait time.Duration) (int, error) {
	if len(c.unread) == 0 {
		if err := c.SetReadDeadline(time.Now().Add(wait)); err != nil {
			return 0, err
		}
		n, sender, err := c.ReadFromUDPAddrPort(c.datagram)
		if err != nil {
			return quietly(0, err)
		}
		c.unread, c.sender = c.datagram[:n], sender
	}
	n := copy(p, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

func (c *udpConn) Write(p []byte) (int, error) {
	if !c.sender.IsValid() {
		return 0, errors.New("cannot send over UDP before the instrument has")
	}
	return c.WriteToUDPAddrPort(p, c.sender)
}
