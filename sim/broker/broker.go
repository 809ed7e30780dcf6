// Package broker embeds nats-server as an MQTT 3.1.1 broker, so that the bench needs nothing installed.
package broker

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/nats-io/nats-server/v2/server"
)

const (
	maxPayloadBytes = 8 << 20
	maxStoreBytes   = 1 << 30
	startTimeout    = time.Minute
)

// Options configure a broker. The zero value is an open broker on a free loopback port.
type Options struct {
	Listen             string // host:port; port 0 picks a free one
	Username, Password string // required of clients if set
	// MaxMessageBytes, if above zero, drops a client that sends a longer packet.
	MaxMessageBytes int
	// Discard has a message with a longer payload acknowledged and thrown away instead.
	Discard bool
}

// Broker is a running broker. Its methods are safe for concurrent use.
type Broker struct {
	options Options
	host    string
	port    int

	mu      sync.Mutex
	dir     string         // holds the retained messages; empty once closed
	server  *server.Server // nil while stopped
	limiter *limiter       // nil then too, and without a size limit
}

// Start returns once the broker accepts clients. Close it to remove its temporary files.
func Start(options Options) (*Broker, error) {
	address, err := net.ResolveTCPAddr("tcp", cmp.Or(options.Listen, "127.0.0.1:0"))
	if err != nil {
		return nil, fmt.Errorf("broker address: %w", err)
	}
	b := &Broker{options: options, host: "0.0.0.0", port: address.Port}
	if address.IP != nil {
		b.host = address.IP.String()
	}
	if b.dir, err = os.MkdirTemp("", "cgmap-broker-"); err != nil {
		return nil, fmt.Errorf("broker storage: %w", err)
	}
	if b.port, err = b.launch(); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// Addr is the host and port that clients connect to. It stays the same across restarts.
func (b *Broker) Addr() string { return net.JoinHostPort(b.host, strconv.Itoa(b.port)) }

// URL is Addr in the form that the mqtt.broker setting takes.
func (b *Broker) URL() string { return "tcp://" + b.Addr() }

// Stop drops every client and stops listening, until Restart.
func (b *Broker) Stop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stop()
}

// resume starts a stopped broker on its old address, with its retained messages or without them.
func (b *Broker) resume(keepRetained bool) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.dir == "" || b.server != nil {
		return errors.New("only a stopped broker can resume")
	}
	if !keepRetained {
		if err := os.RemoveAll(b.dir); err != nil {
			return fmt.Errorf("clear the retained messages: %w", err)
		}
	}
	if _, err := b.launch(); err != nil {
		return err
	}
	return b.loadRetained()
}

// loadRetained waits until the stored retained messages are served again. The server indexes them
// in the background after its first client arrives, and a subscriber that came sooner would miss some.
func (b *Broker) loadRetained() error {
	first := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(b.URL()).SetAutoReconnect(false).
		SetUsername(b.options.Username).SetPassword(b.options.Password))
	if err := mqtt.WaitTokenTimeout(first.Connect(), startTimeout); err != nil {
		return fmt.Errorf("load the retained messages: %w", err)
	}
	defer first.Disconnect(0)
	const poll = 10 * time.Millisecond
	for range startTimeout / poll {
		state, err := b.server.Jsz(&server.JSzOptions{Accounts: true, Streams: true, Consumer: true})
		if err != nil {
			return fmt.Errorf("load the retained messages: %w", err)
		}
		time.Sleep(poll) // also lets the last delivery reach the index
		if pending(state) == 0 {
			return nil
		}
	}
	return errors.New("the broker did not load its retained messages in time")
}

func pending(state *server.JSInfo) (messages uint64) {
	for _, account := range state.AccountDetails {
		for _, stream := range account.Streams {
			for _, consumer := range stream.Consumer {
				// The last run's consumer is restored too, but nothing reads it.
				if stream.Name == "$MQTT_rmsgs" && consumer.PushBound {
					messages += consumer.NumPending
				}
			}
		}
	}
	return messages
}

// Restart stops the broker if it runs, and starts it on its old address, with its retained messages or without them.
func (b *Broker) Restart(keepRetained bool) error {
	b.Stop()
	return b.resume(keepRetained)
}

// Close stops the broker for good. It may be called again.
func (b *Broker) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stop()
	_ = os.RemoveAll(b.dir) // a leftover temporary folder does no harm
	b.dir = ""
}

func (b *Broker) stop() {
	if b.limiter != nil {
		b.limiter.close()
		b.limiter = nil
	}
	if b.server != nil {
		b.server.Shutdown()
		b.server.WaitForShutdown()
		b.server = nil
	}
}

func (b *Broker) launch() (port int, err error) {
	host, port := b.host, b.port
	limited := b.options.MaxMessageBytes > 0
	if limited {
		host, port = "127.0.0.1", 0
	}
	s, err := server.NewServer(&server.Options{
		ServerName:         "cgmap-sim",
		DontListen:         true, // MQTT only
		NoSigs:             true,
		JetStream:          true,
		JetStreamMaxMemory: maxStoreBytes,
		JetStreamMaxStore:  maxStoreBytes,
		StoreDir:           b.dir,
		MaxPayload:         maxPayloadBytes,
		MQTT: server.MQTTOpts{
			Host:        host,
			Port:        cmp.Or(port, server.RANDOM_PORT),
			Username:    b.options.Username,
			Password:    b.options.Password,
			AuthTimeout: startTimeout.Seconds(),
		},
	})
	if err != nil {
		return 0, fmt.Errorf("start the broker: %w", err)
	}
	b.server = s
	if port, err = serve(s); err == nil && limited {
		b.limiter, port, err = startLimiter(b.Addr(), net.JoinHostPort(host, strconv.Itoa(port)), b.options)
	}
	if err != nil {
		b.stop()
		return 0, fmt.Errorf("start the broker: %w", err)
	}
	return port, nil
}

// serve starts s and returns its MQTT port.
func serve(s *server.Server) (port int, err error) {
	fatal := make(fatalLog, 1)
	s.SetLogger(fatal, false, false)
	s.Start()
	select {
	case err := <-fatal:
		return 0, err
	default:
	}
	if !s.ReadyForConnections(startTimeout) {
		return 0, errors.New("it did not become ready")
	}
	state, err := s.Varz(nil)
	if err != nil {
		return 0, err
	}
	return state.MQTT.Port, nil
}

// fatalLog keeps the first fatal message, which is the server's only report of a port in use.
type fatalLog chan error

func (l fatalLog) Fatalf(format string, v ...any) {
	select {
	case l <- fmt.Errorf(format, v...):
	default:
	}
}

func (fatalLog) Noticef(string, ...any) {}
func (fatalLog) Warnf(string, ...any)   {}
func (fatalLog) Errorf(string, ...any)  {}
func (fatalLog) Debugf(string, ...any)  {}
func (fatalLog) Tracef(string, ...any)  {}
