package drivers

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/link"
)

const (
	firstRetry = 50 * time.Millisecond
	// A port costs little to try. A program that fails may be resetting a radio each time.
	slowestRetry        = 500 * time.Millisecond
	slowestProcessRetry = 5 * time.Second
	// reminder is how often a failure that goes on is logged again.
	reminder = time.Minute
	// heardBytes is how much of the input is kept to show why it was not understood.
	heardBytes  = 2048
	shownBytes  = 60
	maxWarnings = 16
)

// Source is an instrument and its link.
type Source[T device.Reading | device.Fix] struct {
	name     string // of its section in the settings
	driver   string
	link     device.LinkConfig
	protocol device.Protocol[T]
	correct  func(T) T
	screen   screen[T]
	late     func(T) T // marks a record of unknown age
	lost     func() T  // the record that tells of a lost link, if there is one
	// Of two sources on one link, the one that opens it feeds the tap that the other hears.
	feeds, hears *link.Tap
	channelIDs   []string // of a sensor that is tuned to several

	wasUp  bool
	frozen bool // the latest record was frozen

	mu       sync.Mutex
	health   device.Health
	warnings []string
}

func newSource[T record](name, driver string, config device.LinkConfig, protocol device.Protocol[T], correct func(T) T) *Source[T] {
	return &Source[T]{name: name, driver: driver, link: config, protocol: protocol, correct: correct, health: device.Health{Link: link.Describe(config)}}
}

// Health may be called from any goroutine.
func (s *Source[T]) Health() device.Health {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.health
}

// Run reads until ctx is done, and reopens the link whenever it fails or falls silent. It calls emit
// on its own goroutine, and emit must not block: a record that is read late is stamped late.
func (s *Source[T]) Run(ctx context.Context, log *slog.Logger, emit func(T)) {
	log = log.With("link", link.Describe(s.link))
	slowest := slowestRetry
	if len(s.link.Command) > 0 {
		slowest = slowestProcessRetry
	}
	retry := firstRetry
	var remindAt, stackAt time.Time
	for {
		began := time.Now()
		attempt := s.connect(ctx, log, emit)
		if ctx.Err() != nil {
			return
		}
		if attempt.up {
			retry = firstRetry
			if s.lost != nil {
				emit(s.correct(s.lost()))
			}
		}
		if fault, ok := errors.AsType[*panicError](attempt.err); ok && time.Now().After(stackAt) {
			log.Error(fmt.Sprintf("%s: %v", s.name, fault), "stack", fault.stack)
			stackAt = time.Now().Add(reminder)
		}
		if attempt.up || time.Now().After(remindAt) {
			log.Warn(fmt.Sprintf("%s: %v; trying again", s.name, attempt.err))
			remindAt = time.Now().Add(reminder)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(retry - time.Since(began)):
			retry = min(2*retry, slowest)
		}
	}
}

// connect opens the link once and reads until it fails.
func (s *Source[T]) connect(ctx context.Context, log *slog.Logger, emit func(T)) *connection[T] {
	c := &connection[T]{screen: s.screen, source: s, log: log, emit: emit}
	c.err = contained(func() error { return c.read(ctx) })
	if errors.Is(c.err, link.ErrTimeout) {
		c.err = errors.New(c.describeFailure(device.Seconds(s.link.TimeoutS)))
	}
	s.update(func(h *device.Health) {
		h.Up = false
		if ctx.Err() == nil {
			h.Problem = c.err.Error()
		}
	})
	return c
}

func (s *Source[T]) update(change func(*device.Health)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.health)
}
