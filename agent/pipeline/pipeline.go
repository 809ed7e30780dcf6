// Package pipeline is the onboard agent: instruments to cells, cells to the store, and from the
// store to the estimator and the broker. Data flows one way, and no stage waits for a later one.
package pipeline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"cgmap/agent/internal/change"
	"cgmap/agent/refit"
	"cgmap/agent/settings"
	"cgmap/agent/uplink"
	"cgmap/agent/wire"
	"cgmap/drivers"
	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/storage/store"
)

// Options are what a Pipeline needs besides the settings.
type Options struct {
	Log      *slog.Logger
	Software string // the program's version, for the status
}

// SettingsError is a failure to start that the user mends in the settings.
type SettingsError struct{ error }

func (e SettingsError) Unwrap() error { return e.error }

// Pipeline is one rig at work. Status, Survey and Changed may be called from any goroutine.
type Pipeline struct {
	settings *settings.Settings
	Options

	sensor      *drivers.Sensor
	gnss        *drivers.GNSS
	accumulator *accumulator
	writer      *writer
	db          *store.DB
	budget      *refit.Budget
	limits      survey.Limits
	uplink      *uplink.Uplink // nil without a broker

	// Both are nil until the area is known and the survey has begun.
	survey atomic.Pointer[store.Survey]
	refit  atomic.Pointer[refit.Loop]
	// description is set once the area is known. It belongs to whoever flushes.
	description *store.Description

	planRules plan.Rules
	advice    atomic.Pointer[wire.Advice]

	changed change.Signal
	trend   atomic.Pointer[trend]
	notices notices
	stopped atomic.Bool // the instruments were closed on purpose
	// commit is (*store.Survey).Commit, unless a test plays the disk.
	commit func(*store.Survey, store.Batch) error
}

// Open checks the settings, opens the database, and begins or continues the survey if its area is
// known. It opens no link yet.
func Open(ctx context.Context, s *settings.Settings, options Options) (*Pipeline, error) {
	p := &Pipeline{settings: s, Options: options, budget: s.Estimator.RigBudget(), writer: newWriter(options.Log), commit: (*store.Survey).Commit}
	p.limits = survey.DefaultLimits()
	p.trend.Store(&trend{})
	var err error
	if p.sensor, p.gnss, err = s.Instruments(); err != nil {
		return nil, SettingsError{err}
	}
	s = s.Hearing(p.sensor)
	p.settings = s
	if p.planRules, err = s.PlanRules(); err != nil {
		return nil, SettingsError{err}
	}
	dialer, err := s.Dialer()
	if err != nil {
		return nil, SettingsError{err}
	}
	if dialer != nil {
		p.uplink = uplink.New(wire.Rig{Prefix: s.MQTT.Prefix, Survey: s.Survey, Device: s.Device}, dialer, p, p.Log)
	}
	p.db, err = store.Open(s.Storage.Path, store.Options{MaxBytes: int64(s.Storage.MaxMB) << 20})
	if errors.Is(err, store.ErrNotDatabase) || errors.Is(err, store.ErrNewer) {
		return nil, SettingsError{s.Refuse("storage.path", err)}
	}
	if err != nil {
		return nil, err
	}
	if damage := p.db.Damage(); damage != nil {
		p.notice(damage.String())
	}
	if s.Transmitter == nil && s.Network() == nil && s.Method() == estimate.Scatterer {
		p.notice("no transmitter is set, so its position is estimated from the readings")
	}
	if err := p.prepare(ctx); err != nil {
		return nil, errors.Join(err, p.db.Close())
	}
	return p, nil
}

// Close releases the database, after Run has returned.
func (p *Pipeline) Close() error { return p.db.Close() }

// DB is the open database, for snapshots.
func (p *Pipeline) DB() *store.DB { return p.db }

// Budget is the memory that every fit on the rig draws on.
func (p *Pipeline) Budget() *refit.Budget { return p.budget }

// Survey is what is stored: site, cells and map. Only read it. It is nil while the rig awaits the
// first fix to place its area.
func (p *Pipeline) Survey() *store.Survey { return p.survey.Load() }

// Transmitters tells of each transmitter of a network, in the order in which they are fitted.
func (p *Pipeline) Transmitters() []refit.TransmitterState {
	if loop := p.refit.Load(); loop != nil {
		return loop.Transmitters()
	}
	return nil
}

// Changed returns a channel that is closed when next the survey begins, or cells or a map are
// stored. Call it before reading the Survey. The Status changes all the time: poll that.
func (p *Pipeline) Changed() <-chan struct{} { return p.changed.Next() }

// Run works until ctx is done. Then it stops the stages in the order of the data, so that all that
// was read is stored and, if the link allows, sent. Its only error is that the last flush failed.
func (p *Pipeline) Run(ctx context.Context) error {
	useTwoThreads()
	var sending, fitting, storing, reading stage
	if p.uplink != nil {
		sending.start(p.uplink.Run)
	}
	fitting.start(p.fit)
	storing.start(p.flushRegularly)
	reading.start(
		func(ctx context.Context) { p.sensor.Run(ctx, p.Log, p.accumulator.addReading) },
		func(ctx context.Context) { p.gnss.Run(ctx, p.Log, p.accumulator.addFix) },
		p.watch,
	)
	<-ctx.Done()

	p.stopped.Store(true)
	reading.stop()
	p.accumulator.finish()
	fitting.cancel()
	storing.stop()
	err := p.flush()
	fitting.stop()
	sending.stop()
	if err != nil {
		return fmt.Errorf("the latest readings could not be stored: %w", err)
	}
	status := p.Status()
	p.Log.Info(fmt.Sprintf("stopped with %s stored; readings: %s", units.Count(status.Storage.StoredCells, "cell"), status.Readings))
	return nil
}

func (p *Pipeline) flushRegularly(ctx context.Context) {
	if p.description == nil {
		placed := p.awaitArea(ctx)
		if !placed {
			return
		}
	}
	ticker := time.NewTicker(p.settings.Storage.Flush.Duration())
	defer ticker.Stop()
	for {
		_ = p.flush() // the writer reports it, and holds the data for the next try
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-p.accumulator.halfFull:
		}
	}
}

func (p *Pipeline) flush() error {
	if p.description == nil {
		return nil
	}
	storedCells, err := p.writer.write(p.accumulator.take(), func(batch store.Batch) error {
		if p.Survey() == nil {
			if err := p.begin(); err != nil {
				return err
			}
		}
		return p.commit(p.Survey(), batch)
	})
	if storedCells {
		p.refit.Load().Changed()
		p.changed.Notify()
	}
	return err
}

func (p *Pipeline) fit(ctx context.Context) {
	for {
		changed := p.Changed()
		if loop := p.refit.Load(); loop != nil {
			loop.Run(ctx)
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-changed:
		}
	}
}

func (p *Pipeline) needsHeight() bool {
	return !survey.OnGround(geo.Grid{HeightsM: p.settings.Area.HeightsM})
}

// stage is a group of goroutines that stop together.
type stage struct {
	cancel context.CancelFunc
	group  sync.WaitGroup
}

func (s *stage) start(jobs ...func(context.Context)) {
	var ctx context.Context
	ctx, s.cancel = context.WithCancel(context.Background())
	for _, job := range jobs {
		s.group.Go(func() { job(ctx) })
	}
}

func (s *stage) stop() {
	if s.cancel != nil {
		s.cancel()
	}
	s.group.Wait()
}
