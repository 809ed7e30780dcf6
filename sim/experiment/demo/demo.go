// Package demo runs the real agent against the simulator, and scores the maps that a subscriber receives.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/model/site"
	"cgmap/sim/bench"
	"cgmap/sim/experiment/watch"
	"cgmap/sim/field"
	"cgmap/sim/world"
)

const (
	name          = "demo" // of the device and the survey
	settleTimeout = 3 * time.Minute
	stopTimeout   = 30 * time.Second
)

// Options configure the demonstration.
type Options struct {
	Agent    string // the path of cgmap
	Dir      string // for the survey, which replaces an earlier demonstration's, and the picture
	Seed     uint64
	Speed    float64
	Web      string // host:port of the live page
	KeepOpen bool   // keep the agent and its page up until the context ends
	// Network takes the place of the single transmitter, unless it has no sites.
	Network world.Layout

	Results  io.Writer
	AgentLog io.Writer
	Log      *slog.Logger
}

// Run drives through a scene like the paper's.
func Run(ctx context.Context, o Options) error {
	scene, err := newScenario(o)
	if err != nil {
		return err
	}
	surroundings, err := open(scene.site, o)
	if err != nil {
		return err
	}
	defer surroundings.Close()
	subscriber, err := watch.Subscribe(mqttconn.Config{Broker: surroundings.BrokerURL}, name)
	if err != nil {
		return err
	}
	defer subscriber.Close()

	var group sync.WaitGroup
	defer group.Wait()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	group.Go(func() { stop(runAgent(ctx, o, surroundings.SettingsPath)) })
	traced := make(chan error, 1)
	group.Go(func() { traced <- scene.traceTruth(ctx) })
	fmt.Fprintf(o.Results, "Live page: http://%s/\nBroker:    %s\n", o.Web, surroundings.BrokerURL)

	if err := surroundings.Run(ctx, scene.drive, o.Log); err != nil {
		return err
	}
	settling, cancel := context.WithTimeoutCause(ctx, settleTimeout, errors.New("the final map did not arrive in time"))
	defer cancel()
	view, err := subscriber.AwaitSettled(settling)
	if err != nil {
		return err
	}
	if err := <-traced; err != nil {
		return context.Cause(ctx)
	}
	if err := scene.report(view); err != nil {
		return err
	}
	if o.KeepOpen {
		fmt.Fprintf(o.Results, "The page stays open at http://%s/ until you press Ctrl-C.\n", o.Web)
		surroundings.Bench.Park(ctx, scene.drive)
		if err := context.Cause(ctx); !errors.Is(err, context.Canceled) {
			return err
		}
	}
	return nil
}

func open(s site.Site, o Options) (*field.Field, error) {
	f, err := field.Open(field.Options{
		Bench:  bench.Options{Dir: o.Dir, Speed: o.Speed, Frequency: s.Frequency(), Seed: o.Seed, Network: s.Network != nil},
		Broker: field.Embedded,
		Settings: bench.Settings{
			Site: &s, Device: name, Survey: name, Web: o.Web,
			Top: []string{"estimator: {interval_s: 1, cpu_share: 1}"},
		},
	})
	if err != nil {
		return nil, err
	}
	if err := os.Remove(filepath.Join(o.Dir, bench.DatabaseFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		f.Close()
		return nil, err
	}
	return f, nil
}

// runAgent says why the agent stopped, which matters only if the context had not ended.
func runAgent(ctx context.Context, o Options, settingsPath string) error {
	agent := exec.CommandContext(ctx, o.Agent, "run", "--config", settingsPath)
	agent.Stderr, agent.WaitDelay = o.AgentLog, stopTimeout
	// In a group of its own it gets one signal from us, rather than a second one after the terminal's.
	agent.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	agent.Cancel = func() error { return agent.Process.Signal(syscall.SIGTERM) }
	if err := agent.Run(); err != nil {
		return fmt.Errorf("the agent failed: %w", err)
	}
	return errors.New("the agent stopped early")
}
