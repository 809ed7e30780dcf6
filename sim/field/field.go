// Package field puts together all that surrounds a rig: the bench, a broker, the link to it, and faults.
package field

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"path/filepath"
	"sync"

	"cgmap/sim/bench"
	"cgmap/sim/broker"
	"cgmap/sim/faults"
	"cgmap/sim/trip"
)

// Values of Options.Broker other than a URL.
const (
	Embedded = "embedded"
	NoBroker = "none"
)

// Options configure a field.
type Options struct {
	Bench        bench.Options
	Settings     bench.Settings // its Broker is filled in
	Broker       string         // Embedded, NoBroker, or the URL of another
	BrokerListen string         // for the embedded broker; empty means a free loopback port
	Faults       []faults.Fault
	Agent        string // a cgmap binary to run on the settings, if any
	AgentLog     io.Writer
	NoWait       bool // set off without waiting for a host
	Stay         bool // stay parked after the trip, until the context ends
}

// Validate checks what can be checked without opening anything.
func (o Options) Validate() error {
	if o.Broker != Embedded && o.Broker != NoBroker {
		if address, err := url.Parse(o.Broker); err != nil || address.Port() == "" || address.User != nil {
			return fmt.Errorf("the broker must be %s, %s, or a URL with a port and no user, such as tcp://127.0.0.1:1883", Embedded, NoBroker)
		}
	}
	for _, f := range o.Faults {
		if f.Part() == faults.Broker && o.Broker != Embedded {
			return fmt.Errorf("the fault %s needs the embedded broker", f.Kind)
		}
		if f.Part() == faults.Computer && o.Agent == "" {
			return fmt.Errorf("the fault %s needs --agent, since the bench harms only a cgmap that it has started", f.Kind)
		}
		if f.Part() == faults.Link && o.Broker == NoBroker {
			return fmt.Errorf("the fault %s needs a broker", f.Kind)
		}
	}
	return o.Bench.Validate()
}

// Field is ready for an agent to be started with its settings.
type Field struct {
	faults.Targets
	SettingsPath string
	// BrokerURL reaches the broker directly, not over the rig's faulty link. It is empty without one.
	BrokerURL string

	options Options
}

// Open starts the parts and writes the settings.
func Open(options Options) (*Field, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	f := &Field{options: options}
	if err := f.open(); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Field) open() (err error) {
	switch f.options.Broker {
	case NoBroker:
	case Embedded:
		if f.Broker, err = broker.Start(broker.Options{Listen: f.options.BrokerListen}); err != nil {
			return err
		}
		f.BrokerURL = f.Broker.URL()
	default:
		f.BrokerURL = f.options.Broker
	}
	settings := f.options.Settings
	if settings.Broker, err = f.uplink(); err != nil {
		return err
	}
	if f.Bench, err = bench.Open(f.options.Bench); err != nil {
		return err
	}
	if f.SettingsPath, err = f.Bench.WriteSettings(settings); err != nil || f.options.Agent == "" {
		return err
	}
	database := filepath.Join(f.options.Bench.Dir, bench.DatabaseFile)
	f.Agent = faults.NewAgent(f.options.Agent, f.SettingsPath, database, f.options.Bench.Seed, f.options.AgentLog)
	return f.Agent.Start()
}

// uplink is the broker's URL for the rig: through a proxy, if a fault needs one.
func (f *Field) uplink() (string, error) {
	for _, fault := range f.options.Faults {
		if fault.Part() != faults.Link {
			continue
		}
		address, err := url.Parse(f.BrokerURL)
		if err != nil {
			return "", err
		}
		if f.Proxy, err = faults.StartProxy("", address.Host); err != nil {
			return "", err
		}
		address.Host = f.Proxy.Addr()
		return address.String(), nil
	}
	return f.BrokerURL, nil
}

// Run plays a trip, with the faults while it lasts. An ended context stops it without an error.
func (f *Field) Run(ctx context.Context, t trip.Trip, log *slog.Logger) error {
	if !f.options.NoWait {
		log.Info("parked until both instruments are read")
		if f.Bench.AwaitHost(ctx, t) != nil {
			return nil //nolint:nilerr // it fails only when the context ends
		}
	}
	log.Info("setting off")
	err := f.play(ctx, t, log)
	if err != nil || ctx.Err() != nil {
		return err
	}
	log.Info("the trip is over")
	if f.options.Stay {
		f.Bench.Park(ctx, t)
	}
	return nil
}

func (f *Field) play(ctx context.Context, t trip.Trip, log *slog.Logger) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var injector sync.WaitGroup
	var faultErr error
	injector.Go(func() {
		faultErr = faults.Inject(ctx, f.Targets, f.options.Faults, func(fault faults.Fault, broken bool) {
			if broken {
				log.Info("fault begins", "kind", fault.Kind, "for", fault.For)
			} else {
				log.Info("fault ends", "kind", fault.Kind)
			}
		})
		if faultErr != nil {
			stop()
		}
	})
	err := f.Bench.Play(ctx, t)
	if ctx.Err() != nil {
		err = nil
	}
	stop()
	injector.Wait()
	return errors.Join(err, faultErr)
}

// Close stops the parts.
func (f *Field) Close() {
	if f.Agent != nil {
		_ = f.Agent.Stop() // it logs its own failure
	}
	if f.Bench != nil {
		f.Bench.Close()
	}
	if f.Proxy != nil {
		f.Proxy.Close()
	}
	if f.Broker != nil {
		f.Broker.Close()
	}
}
