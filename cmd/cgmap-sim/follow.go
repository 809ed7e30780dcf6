package main

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/model/geo"
	"cgmap/sim/route"
)

// follower plays a driver who goes wherever the agent's status suggests.
type follower struct {
	vehicle *route.Vehicle
	frame   geo.Frame
	log     *slog.Logger

	heading []wire.Suggestion // belongs to whoever delivers the messages
	done    atomic.Bool
}

// goesOn is a trip.Options.Arrived: the vehicle waits for advice until it is told to stop.
func (f *follower) goesOn() bool { return !f.done.Load() }

// listen follows one rig until stop is called.
func (f *follower) listen(ctx context.Context, brokerURL string, rig wire.Rig) (stop func(), err error) {
	dialer, err := mqttconn.NewDialer(mqttconn.Config{Broker: brokerURL})
	if err != nil {
		return nil, err
	}
	options := func() mqttconn.Options {
		return mqttconn.Options{ClientID: "cgmap-sim-" + rig.Survey + "-" + rig.Device, OnMessage: f.received}
	}
	session := func(ctx context.Context, conn *mqttconn.Conn) error {
		if err := conn.Subscribe(ctx, rig.Topic(wire.KindStatus).String()); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-conn.Done():
			return conn.Err()
		}
	}
	ctx, cancel := context.WithCancel(ctx)
	var listening sync.WaitGroup
	listening.Go(func() { dialer.Keep(ctx, f.log, options, session, func(error) {}) })
	return func() { cancel(); listening.Wait() }, nil
}

func (f *follower) received(m mqttconn.Message) {
	status, err := wire.Decode[wire.Status](m.Payload)
	if err != nil || !status.Online || status.Report == nil || status.Advice == nil || f.done.Load() {
		return
	}
	advice := status.Advice
	travelledM, _ := f.vehicle.Progress()
	switch {
	case advice.TargetReached:
		f.stop(fmt.Sprintf("the agent says that the target is reached, after %.0f m: it expects an error of %.1f dB", travelledM, advice.ExpectedRMSE))
	case len(advice.Next) == 0:
		f.stop("the agent suggests nothing more: " + advice.Note)
	case !slices.Equal(advice.Next, f.heading):
		f.heading = advice.Next
		_ = f.vehicle.Divert() // it cannot fail without a waypoint
		for _, s := range advice.Next {
			if err := f.vehicle.Visit(f.frame.Local(geo.LatLon{Lat: s.Lat, Lon: s.Lon}, s.HeightM)); err != nil {
				f.log.Warn("suggestion left out", "cause", err)
			}
		}
	}
}

func (f *follower) stop(why string) {
	f.log.Info(why)
	f.done.Store(true)
	_ = f.vehicle.Divert()
}
