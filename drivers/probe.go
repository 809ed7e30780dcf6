package drivers

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/mavlink"
)

// maxTrialRecords ends a trial of a very fast instrument.
const maxTrialRecords = 100_000

// A trial waits visitTime longer for each channel, since they may be visited in turn.
const visitTime, maxRoundTime = 1500 * time.Millisecond, 30 * time.Second

// Trial is the outcome of trying an instrument once.
type Trial[T device.Reading | device.Fix] struct {
	Records  []T
	Health   device.Health
	Warnings []string
	// Problem is why the instrument cannot be used, and Advice what to change. Both may be empty.
	Problem, Advice string
}

// Try opens the link once, and collects records until there are enough or the time is up. A wait of
// zero means the link's timeout. To explain a failure it may listen at other baud rates, which takes
// a few seconds more. It must not be called during Run.
func (s *Source[T]) Try(ctx context.Context, wait time.Duration, enough func([]T) bool) Trial[T] {
	if wait == 0 {
		wait = device.Seconds(s.link.TimeoutS) + min(time.Duration(len(s.channelIDs))*visitTime, maxRoundTime)
	}
	limited, stop := context.WithTimeout(ctx, device.Seconds(s.link.SettleS)+wait)
	defer stop()
	var trial Trial[T]
	c := s.connect(limited, slog.New(slog.DiscardHandler), func(record T) {
		trial.Records = append(trial.Records, record)
		if len(trial.Records) >= maxTrialRecords || enough(trial.Records) {
			stop()
		}
	})
	trial.Health, trial.Warnings = s.Health(), s.warnings
	switch ended := errors.Is(c.err, limited.Err()); {
	case ended && c.up:
		// A line meter's settings can find numbers in a receiver's sentences.
		if other := recognise(c.first); other.gnss && s.name == sensorSection && s.driver != mavlink.RadioDriver.Name {
			trial.Problem, trial.Advice = "its output is not a sensor's", s.adviseOnOutput(other)
		}
		return trial
	case ended:
		trial.Problem = c.describeFailure(wait)
	default:
		trial.Problem = c.err.Error()
	}
	trial.Advice = s.advise(ctx, c)
	return trial
}
