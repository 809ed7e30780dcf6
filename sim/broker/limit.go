package broker

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"net"
	"sync"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

// discardTopic matches no wildcard. The server acknowledges what is sent there, in its turn.
const discardTopic = "$discarded"

// limiter stands in front of the server, and treats long messages in either of Mosquitto's two ways.
type limiter struct {
	options Options
	server  string
	cancel  context.CancelFunc
	group   sync.WaitGroup
}

func startLimiter(listen, server string, options Options) (l *limiter, port int, err error) {
	address, err := net.ResolveTCPAddr("tcp", listen)
	if err != nil {
		return nil, 0, err
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, 0, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	l = &limiter{options: options, server: server, cancel: cancel}
	l.group.Go(func() { <-ctx.Done(); listener.Close() })
	l.group.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			l.group.Go(func() { l.relay(ctx, client) })
		}
	})
	if bound, ok := listener.Addr().(*net.TCPAddr); ok {
		port = bound.Port
	}
	return l, port, nil
}

func (l *limiter) close() {
	l.cancel()
	l.group.Wait()
}

func (l *limiter) relay(ctx context.Context, client net.Conn) {
	defer client.Close()
	defer context.AfterFunc(ctx, func() { client.Close() })()
	server, err := new(net.Dialer).DialContext(ctx, "tcp", l.server)
	if err != nil {
		return
	}
	defer server.Close()
	l.group.Go(func() { _, _ = io.Copy(client, server); client.Close() })
	for in := bufio.NewReader(client); ; {
		if err := l.pass(in, server); err != nil {
			return
		}
	}
}

// pass hands on one packet. An error ends the connection.
func (l *limiter) pass(in *bufio.Reader, server io.Writer) error {
	kind, err := in.ReadByte()
	if err != nil {
		return err
	}
	length, err := binary.ReadUvarint(in) // MQTT's "remaining length"
	if err != nil {
		return err
	}
	header := binary.AppendUvarint([]byte{kind}, length)
	if length > maxPayloadBytes || !l.options.Discard && len(header)+int(length) > l.options.MaxMessageBytes {
		return io.ErrShortBuffer
	}
	packet, err := packets.ReadPacket(io.MultiReader(bytes.NewReader(header), in))
	if err != nil {
		return err
	}
	if p, ok := packet.(*packets.PublishPacket); ok && len(p.Payload) > l.options.MaxMessageBytes {
		p.TopicName, p.Payload, p.Retain = discardTopic, nil, false
	}
	return packet.Write(server)
}
