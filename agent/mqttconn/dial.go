package mqttconn

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/url"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// A broker that has come back is reached within dialTimeout, or slowestRetry if that is longer.
const (
	dialTimeout  = 6 * time.Second
	firstRetry   = 100 * time.Millisecond
	slowestRetry = 2 * time.Second
	keepAlive    = 10 * time.Second
	// reminder is how often a failure that goes on is logged again.
	reminder = time.Minute
)

// Dialer connects to one broker.
type Dialer struct {
	config   Config
	address  *url.URL
	password string
	tls      *tls.Config // nil without encryption
	// timeouts counts deadlines missed in a row. Each lengthens the next, for links slower than assumed.
	timeouts atomic.Int32
}

// Options describe one connection.
type Options struct {
	// ClientID applies unless the Config has one. The default is a random one.
	ClientID string
	// Will is published, retained, if the connection ends without Close.
	Will *Message
	// OnMessage gets what arrives, in order, on one goroutine; while it blocks, nothing is read. A
	// payload over wire.MaxPayloadBytes comes cut short, but still over that limit.
	OnMessage func(Message)
	// Busy says that the caller publishes every few seconds. Acknowledgements then show whether the
	// link is alive, and a ping that is stuck behind a long message does not end it.
	Busy bool
	// Now is the time at which certificates must be valid. The default is the system's.
	Now func() time.Time
}

// NewDialer checks the settings and reads the files that they name. Its errors are of type *ConfigError.
func NewDialer(config Config) (*Dialer, error) {
	err := config.Check()
	if err != nil {
		return nil, err
	}
	d := &Dialer{config: config}
	d.address, _ = config.address()
	if d.password, err = config.password(); err != nil {
		return nil, err
	}
	if schemes[d.address.Scheme].tls {
		if d.tls, err = config.tlsConfig(d.address.Hostname()); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// String is the broker's address, which is safe to log.
func (d *Dialer) String() string { return d.address.String() }

// MaxMessageBytes is the size of the longest packet that the settings allow.
func (d *Dialer) MaxMessageBytes() int { return cmp.Or(d.config.MaxMessageBytes, maxPacketBytes) }

// Dial connects, or says in its error what to change. ctx bounds only the attempt.
func (d *Dialer) Dial(ctx context.Context, options Options) (*Conn, error) {
	conn, err := d.dial(ctx, options)
	if options.Will == nil || !errors.Is(err, errHungUp) {
		return conn, err
	}
	// A broker without retained messages hangs up on a retained will, and gives no reason.
	plain, plainErr := d.dial(ctx, Options{ClientID: options.ClientID, Now: options.Now})
	if plainErr != nil {
		return nil, err
	}
	plain.Close()
	if conn, err = d.dial(ctx, options); errors.Is(err, errHungUp) {
		return nil, errWillRefused
	}
	return conn, err
}

func (d *Dialer) dial(ctx context.Context, options Options) (*Conn, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, dialTimeout, errNoAnswer)
	defer cancel()
	var askedForCertificate atomic.Bool
	socket, err := d.open(ctx, options, &askedForCertificate)
	if err != nil {
		return nil, d.explain(cmp.Or(context.Cause(ctx), err), askedForCertificate.Load())
	}
	c := newConn(d, socket)
	c.client = mqtt.NewClient(d.clientOptions(c, options))
	if err := c.await(ctx, c.client.Connect()); err != nil {
		c.end(err)
		return nil, d.explain(err, askedForCertificate.Load())
	}
	return c, nil
}

func (d *Dialer) open(ctx context.Context, options Options, askedForCertificate *atomic.Bool) (net.Conn, error) {
	config := d.tls.Clone()
	if config != nil {
		config.Time = options.Now
		// The default would withhold a certificate from another authority, and hide why it fails.
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			askedForCertificate.Store(true)
			if len(config.Certificates) == 0 {
				return &tls.Certificate{}, nil
			}
			return &config.Certificates[0], nil
		}
	}
	switch {
	case schemes[d.address.Scheme].webSocket:
		return mqtt.NewWebsocket(d.address.String(), config, dialTimeout, nil, nil)
	case config != nil:
		return (&tls.Dialer{Config: config}).DialContext(ctx, "tcp", d.address.Host)
	}
	return new(net.Dialer).DialContext(ctx, "tcp", d.address.Host)
}

func (d *Dialer) clientOptions(c *Conn, options Options) *mqtt.ClientOptions {
	const mqtt311 = 4
	o := mqtt.NewClientOptions().
		AddBroker(d.address.String()).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) { return limitPackets(c.socket), nil }).
		SetProtocolVersion(mqtt311).
		SetClientID(cmp.Or(d.config.ClientID, options.ClientID, "cgmap-"+rand.Text()[:16])).
		SetUsername(d.config.Username).SetPassword(d.password).
		SetAutoReconnect(false).SetConnectRetry(false).SetCleanSession(true).
		SetKeepAlive(keepAlive).SetPingTimeout(keepAlive).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { c.end(explainLoss(err)) }).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) {
			if options.OnMessage != nil {
				options.OnMessage(Message{Topic: m.Topic(), Payload: m.Payload(), Retained: m.Retained()})
			}
		})
	if options.Busy {
		o.SetPingTimeout(time.Hour)
	}
	if will := options.Will; will != nil {
		o.SetBinaryWill(will.Topic, will.Payload, atLeastOnce, true)
	}
	return o
}

// Keep runs session on one connection after another until ctx is done, and logs what goes wrong.
// It asks for the options before each attempt, and tells down why each attempt or session ended.
// A session subscribes anew, and returns when ctx or its connection is done.
func (d *Dialer) Keep(ctx context.Context, log *slog.Logger, options func() Options, session func(context.Context, *Conn) error, down func(error)) {
	log = log.With("broker", d.String())
	retry := firstRetry
	var logged string
	var remindAt time.Time
	for ctx.Err() == nil {
		began := time.Now()
		conn, err := d.Dial(ctx, options())
		if err == nil {
			log.Info("mqtt: connected")
			logged = ""
			if err = cmp.Or(session(ctx, conn), conn.Err()); err != nil {
				conn.end(err)
			}
			conn.Close()
		}
		if ctx.Err() != nil {
			return
		}
		err = cmp.Or(err, errClosed)
		down(err)
		if err.Error() != logged || time.Now().After(remindAt) {
			log.Warn("mqtt: " + err.Error() + "; trying again")
			logged, remindAt = err.Error(), time.Now().Add(reminder)
		}
		if time.Since(began) > slowestRetry {
			retry = firstRetry
		}
		select {
		case <-ctx.Done():
		case <-time.After(retry - time.Since(began)):
			retry = min(2*retry, slowestRetry)
		}
	}
}
