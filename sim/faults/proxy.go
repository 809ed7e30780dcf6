// Package faults breaks the bench in the ways that the field does: links that drop, stall and
// crawl, and instruments and brokers that come and go.
package faults

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Proxy relays TCP connections to one target, as a bad radio link would. It is safe for concurrent use.
type Proxy struct {
	listener net.Listener
	target   string
	group    sync.WaitGroup
	up, down direction

	mu       sync.Mutex
	cut      bool
	stalled  bool
	bitsPerS int
	open     context.Context // of the connections since the last cut
	drop     context.CancelFunc
}

// direction is one way of the link, which all connections share.
type direction struct {
	turn  sync.Mutex
	bytes atomic.Int64
}

// StartProxy relays from listen to target, both host:port. An empty listen is a free loopback port.
func StartProxy(listen, target string) (*Proxy, error) {
	listener, err := net.Listen("tcp", cmp.Or(listen, "127.0.0.1:0"))
	if err != nil {
		return nil, fmt.Errorf("start the proxy: %w", err)
	}
	p := &Proxy{listener: listener, target: target}
	p.open, p.drop = context.WithCancel(context.Background())
	p.group.Go(p.accept)
	return p, nil
}

// Addr is the host and port that clients connect to.
func (p *Proxy) Addr() string { return p.listener.Addr().String() }

// URL is Addr in the form that the mqtt.broker setting takes.
func (p *Proxy) URL() string { return "tcp://" + p.Addr() }

// Bytes counts what has been relayed to the target and from it.
func (p *Proxy) Bytes() (up, down int64) { return p.up.bytes.Load(), p.down.bytes.Load() }

// SetCut drops every connection, with whatever it had in flight, and each new one while cut.
func (p *Proxy) SetCut(cut bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut = cut
	if cut {
		p.drop()
		p.open, p.drop = context.WithCancel(context.Background())
	}
}

// SetStalled holds every byte back while connections stay open, as at the edge of coverage.
func (p *Proxy) SetStalled(stalled bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stalled = stalled
}

// SetRate limits each direction. Zero lifts the limit.
func (p *Proxy) SetRate(bitsPerS int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.bitsPerS = bitsPerS
}

// Close drops every connection and stops listening.
func (p *Proxy) Close() {
	p.listener.Close()
	p.mu.Lock()
	p.cut = true
	p.drop()
	p.mu.Unlock()
	p.group.Wait()
}

func (p *Proxy) accept() {
	for {
		client, err := p.listener.Accept()
		if err != nil {
			return
		}
		p.mu.Lock()
		ctx, cut := p.open, p.cut
		p.mu.Unlock()
		if cut {
			client.Close()
			continue
		}
		p.group.Go(func() { p.relay(ctx, client) })
	}
}

func (p *Proxy) relay(ctx context.Context, client net.Conn) {
	defer client.Close()
	server, err := (&net.Dialer{Timeout: 10 * time.Second}).DialContext(ctx, "tcp", p.target)
	if err != nil {
		return
	}
	defer server.Close()
	ctx, end := context.WithCancel(ctx)
	defer end()
	carry := func(way *direction, to, from net.Conn) {
		p.group.Go(func() {
			defer end()
			p.carry(ctx, way, to, from)
		})
	}
	carry(&p.up, server, client)
	carry(&p.down, client, server)
	<-ctx.Done()
}

func (p *Proxy) carry(ctx context.Context, way *direction, to, from net.Conn) {
	const packetBytes = 512 // small, so that a throttled link trickles and a cut falls within a message
	packet := make([]byte, packetBytes)
	for {
		n, readErr := from.Read(packet)
		// A stalled link holds back even the news that one end has gone.
		if !p.delay(ctx, way, n) {
			return
		}
		n, writeErr := to.Write(packet[:n])
		way.bytes.Add(int64(n))
		if readErr != nil || writeErr != nil {
			return
		}
	}
}

// delay takes the time that the link needs for a packet, and reports whether the connection survived.
func (p *Proxy) delay(ctx context.Context, way *direction, bytes int) bool {
	const stallPoll = 5 * time.Millisecond
	for {
		p.mu.Lock()
		stalled, bitsPerS := p.stalled, p.bitsPerS
		p.mu.Unlock()
		switch {
		case stalled:
			if !wait(ctx, stallPoll) {
				return false
			}
		case bitsPerS > 0:
			way.turn.Lock()
			defer way.turn.Unlock()
			return wait(ctx, time.Duration(8*bytes)*time.Second/time.Duration(bitsPerS))
		default:
			return ctx.Err() == nil
		}
	}
}

// wait reports false if the context ends first.
func wait(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
