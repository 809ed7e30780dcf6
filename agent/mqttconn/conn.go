package mqttconn

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

const (
	atLeastOnce = 1
	// A message has ackTimeout to be acknowledged, plus its transfer time at 16 kbit/s.
	ackTimeout       = 4 * time.Second
	slowestBytesPerS = 2000
	maxTimeouts      = 4 // each doubles the transfer time allowed, down to 1 kbit/s
)

var (
	errClosed   = errors.New("the connection was closed")
	errNoAnswer = fmt.Errorf("no answer from the broker in %v", dialTimeout)
	errNoAck    = errors.New("the broker stopped acknowledging")
	// ErrDenied means that the broker refused a subscription. The connection is still usable.
	ErrDenied = errors.New("the broker denied the subscription: check its access list")
)

// Message is one MQTT message. All that are published are QoS 1.
type Message struct {
	Topic   string
	Payload []byte
	// Retained is set on a received message that the broker had kept, as against one just published.
	Retained bool
}

// Conn is one connection. After any failure it is done, and a new one must be dialled.
type Conn struct {
	dialer *Dialer
	socket net.Conn
	client mqtt.Client
	life   context.Context
	cancel context.CancelCauseFunc
}

func newConn(d *Dialer, socket net.Conn) *Conn {
	c := &Conn{dialer: d, socket: socket}
	c.life, c.cancel = context.WithCancelCause(context.Background())
	return c
}

// Done is closed when the connection has ended.
func (c *Conn) Done() <-chan struct{} { return c.life.Done() }

// Err says why the connection ended, or is nil.
func (c *Conn) Err() error { return context.Cause(c.life) }

// Close says goodbye, so that the broker drops the will. It may be called again.
func (c *Conn) Close() {
	const goodbyeMS = 500
	if c.Err() == nil {
		c.client.Disconnect(goodbyeMS)
	}
	c.end(errClosed)
}

// end drops the link without a goodbye. Closing the socket stops all of paho's goroutines.
func (c *Conn) end(cause error) {
	c.cancel(cause)
	_ = c.socket.Close()
}

// Publish sends the messages together, in order, and waits until the broker has acknowledged them
// all. They are retained. It keeps the payloads.
func (c *Conn) Publish(ctx context.Context, messages ...Message) error {
	return c.publish(ctx, true, 0, messages)
}

// PublishUnretained is Publish for messages that the broker is only to pass on. It allows for their
// coming back on this connection ahead of the acknowledgements.
func (c *Conn) PublishUnretained(ctx context.Context, messages ...Message) error {
	echoBytes := 0
	for _, m := range messages {
		echoBytes += len(m.Payload)
	}
	return c.publish(ctx, false, echoBytes, messages)
}

func (c *Conn) publish(ctx context.Context, retain bool, echoBytes int, messages []Message) error {
	tokens := make(chan mqtt.Token, len(messages))
	// If the link fails at the wrong moment, paho's Publish blocks for 30 s. Nobody waits for that.
	go func() {
		for _, m := range messages {
			if c.Err() != nil {
				return
			}
			tokens <- c.client.Publish(m.Topic, atLeastOnce, retain, m.Payload)
		}
	}()
	for _, m := range messages {
		transfer := time.Duration(len(m.Payload)+echoBytes) * time.Second / slowestBytesPerS
		if _, err := c.acknowledged(ctx, tokens, ackTimeout+transfer<<c.dialer.timeouts.Load()); err != nil {
			if errors.Is(err, errNoAck) && transfer > time.Second {
				c.dialer.timeouts.Store(min(c.dialer.timeouts.Load()+1, maxTimeouts))
			}
			return err
		}
		if transfer > time.Second {
			c.dialer.timeouts.Store(0)
		}
	}
	return nil
}

// Subscribe adds a filter at QoS 1. The messages go to Options.OnMessage.
func (c *Conn) Subscribe(ctx context.Context, filter string) error {
	return c.subscribe(ctx, atLeastOnce, filter)
}

// Watch is Subscribe at QoS 0, for a caller with many filters that checks for itself that it has
// missed nothing. NATS allows a session only a few dozen filters at QoS 1.
func (c *Conn) Watch(ctx context.Context, filter string) error { return c.subscribe(ctx, 0, filter) }

// WatchAll is Watch for several filters in one request. If one is denied, the others still hold.
func (c *Conn) WatchAll(ctx context.Context, filters []string) error {
	return c.subscribe(ctx, 0, filters...)
}

func (c *Conn) subscribe(ctx context.Context, qos byte, filters ...string) error {
	const denied = 0x80
	request := map[string]byte{}
	for _, filter := range filters {
		request[filter] = qos
	}
	tokens := make(chan mqtt.Token, 1)
	go func() { tokens <- c.client.SubscribeMultiple(request, nil) }()
	// The answer may queue behind the retained messages of an earlier filter.
	token, err := c.acknowledged(ctx, tokens, 2*ackTimeout)
	if err != nil {
		return err
	}
	for _, filter := range filters {
		if subscription, ok := token.(*mqtt.SubscribeToken); ok && subscription.Result()[filter] == denied {
			return fmt.Errorf("%w for %s", ErrDenied, filter)
		}
	}
	return nil
}

// acknowledged waits for the next token to succeed, and ends the connection if it does not.
func (c *Conn) acknowledged(ctx context.Context, tokens <-chan mqtt.Token, limit time.Duration) (token mqtt.Token, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, limit, errNoAck)
	defer cancel()
	select {
	case token = <-tokens:
		if err = c.await(ctx, token); err != nil && token.Error() != nil {
			err = explainLoss(err)
		}
	case <-ctx.Done():
		err = context.Cause(ctx)
	case <-c.Done():
		err = c.Err()
	}
	if err != nil {
		c.end(err)
	}
	return token, err
}

func (c *Conn) await(ctx context.Context, token mqtt.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-c.Done():
		return c.Err()
	}
}
