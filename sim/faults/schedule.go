package faults

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"cgmap/sim/bench"
	"cgmap/sim/broker"
)

// ThrottledBitsPerS is the rate of the link during a throttle fault.
const ThrottledBitsPerS = 32_000

// Targets are the parts that faults break. Each may be nil if no fault needs it.
type Targets struct {
	Bench  *bench.Bench
	Proxy  *Proxy
	Broker *broker.Broker
	Agent  *Agent
}

// Part is one of the Targets.
type Part int

// The values of Part.
const (
	Instruments Part = iota
	Link
	Broker
	Computer
)

type kind struct {
	part Part
	set  func(t Targets, broken bool) error
}

var kinds = map[string]kind{
	"unplug-sensor": {Instruments, func(t Targets, broken bool) error { return unplug(t.Bench.Sensor, broken) }},
	"unplug-gnss":   {Instruments, func(t Targets, broken bool) error { return unplug(t.Bench.GNSS, broken) }},
	"lose-fix":      {Instruments, func(t Targets, broken bool) error { t.Bench.SetFix(!broken); return nil }},
	"cut":           {Link, func(t Targets, broken bool) error { t.Proxy.SetCut(broken); return nil }},
	"stall":         {Link, func(t Targets, broken bool) error { t.Proxy.SetStalled(broken); return nil }},
	"throttle":      {Link, throttle},
	"stop-broker":   {Broker, func(t Targets, broken bool) error { return stop(t.Broker, broken, true) }},
	"wipe-broker":   {Broker, func(t Targets, broken bool) error { return stop(t.Broker, broken, false) }},
	"fail-writes":   {Computer, func(t Targets, broken bool) error { return t.Agent.FailWrites(broken) }},
	"kill":          {Computer, powerCut((*Agent).Kill)},
	"tear-file":     {Computer, powerCut((*Agent).TearFile)},
	"truncate-file": {Computer, powerCut((*Agent).TruncateFile)},
}

func powerCut(cut func(*Agent) error) func(Targets, bool) error {
	return func(t Targets, broken bool) error {
		if broken {
			return cut(t.Agent)
		}
		return t.Agent.Start()
	}
}

func unplug(d *bench.Device, broken bool) error {
	if !broken {
		return d.Plug()
	}
	d.Unplug()
	return nil
}

func throttle(t Targets, broken bool) error {
	if broken {
		t.Proxy.SetRate(ThrottledBitsPerS)
	} else {
		t.Proxy.SetRate(0)
	}
	return nil
}

func stop(b *broker.Broker, broken, keepRetained bool) error {
	if !broken {
		return b.Restart(keepRetained) // it stops it first: an overlapping fault may have started it
	}
	b.Stop()
	return nil
}

// Kinds lists the names of the faults.
func Kinds() []string { return slices.Sorted(maps.Keys(kinds)) }

// Fault is one kind of fault and when it strikes, in real time.
type Fault struct {
	Kind  string
	At    time.Duration
	For   time.Duration
	Every time.Duration // from one start to the next; zero means once
}

// Parse reads KIND[,at=DURATION][,for=DURATION][,every=DURATION].
func Parse(text string) (Fault, error) {
	fields := strings.Split(text, ",")
	f := Fault{Kind: fields[0], At: 5 * time.Second, For: 5 * time.Second}
	if _, known := kinds[f.Kind]; !known {
		return Fault{}, fmt.Errorf("no fault is called %q; allowed: %s", f.Kind, strings.Join(Kinds(), ", "))
	}
	for _, field := range fields[1:] {
		key, value, _ := strings.Cut(strings.TrimSpace(field), "=")
		target := map[string]*time.Duration{"at": &f.At, "for": &f.For, "every": &f.Every}[key]
		duration, err := time.ParseDuration(value)
		if target == nil || err != nil || duration < 0 {
			return Fault{}, fmt.Errorf("the fault %q has %q; allowed: at=, for= or every= and a duration such as 30s", text, field)
		}
		*target = duration
	}
	if f.Every != 0 && f.Every <= f.For {
		return Fault{}, fmt.Errorf("the fault %q lasts %s, so every= must be longer than that", text, f.For)
	}
	return f, nil
}

// Part is what the fault breaks.
func (f Fault) Part() Part { return kinds[f.Kind].part }

// Inject runs parsed faults until the context ends, and mends those that are active then.
// It tells report of each start and end, from several goroutines.
func Inject(ctx context.Context, targets Targets, faults []Fault, report func(f Fault, broken bool)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	errs := make([]error, len(faults))
	var group sync.WaitGroup
	for i, f := range faults {
		group.Go(func() {
			if err := f.inject(ctx, targets, report); err != nil {
				errs[i] = fmt.Errorf("fault %s: %w", f.Kind, err)
				cancel()
			}
		})
	}
	group.Wait()
	return errors.Join(errs...)
}

func (f Fault) inject(ctx context.Context, targets Targets, report func(Fault, bool)) error {
	set := kinds[f.Kind].set
	for pause := f.At; wait(ctx, pause); pause = f.Every - f.For {
		if err := set(targets, true); err != nil {
			return err
		}
		report(f, true)
		wait(ctx, f.For)
		if err := set(targets, false); err != nil {
			return err
		}
		report(f, false)
		if f.Every == 0 {
			break
		}
	}
	return nil
}
