package broker_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"cgmap/internal/testenv"
	"cgmap/sim/broker"
)

const patience = time.Minute

func start(t *testing.T, options broker.Options) *broker.Broker {
	t.Helper()
	b, err := broker.Start(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

func must(t *testing.T, token mqtt.Token) {
	t.Helper()
	if err := mqtt.WaitTokenTimeout(token, patience); err != nil {
		t.Fatal(err)
	}
}

func client(url, password string) mqtt.Client {
	return mqtt.NewClient(mqtt.NewClientOptions().AddBroker(url).SetAutoReconnect(false).SetUsername("rig").SetPassword(password))
}

// retained lists what a new subscriber gets before a marker that it publishes itself.
func retained(t *testing.T, url string) (payloads []string) {
	t.Helper()
	c, got := client(url, ""), make(chan string, 10)
	must(t, c.Connect())
	defer c.Disconnect(0)
	must(t, c.Subscribe("cgm/#", 1, func(_ mqtt.Client, m mqtt.Message) { got <- string(m.Payload()) }))
	must(t, c.Publish("cgm/marker", 1, false, "marker"))
	for {
		select {
		case payload := <-got:
			if payload == "marker" {
				return payloads
			}
			payloads = append(payloads, payload)
		case <-time.After(patience):
			t.Fatal("the marker never came back")
		}
	}
}

func TestRestartKeepsOrLosesRetainedMessages(t *testing.T) {
	b := start(t, broker.Options{})
	c := client(b.URL(), "")
	must(t, c.Connect())
	must(t, c.Publish("cgm/survey/rig.1/site", 1, true, "kept"))
	c.Disconnect(0)
	// The broker acknowledges a retained message before it has filed it.
	for deadline := time.Now().Add(patience); len(retained(t, b.URL())) == 0; {
		if time.Now().After(deadline) {
			t.Fatal("the message was not retained")
		}
	}
	for _, step := range []struct {
		keep bool
		want []string
	}{{true, []string{"kept"}}, {false, nil}} {
		if err := b.Restart(step.keep); err != nil {
			t.Fatal(err)
		}
		if got := retained(t, b.URL()); !slices.Equal(got, step.want) {
			t.Errorf("after Restart(%v) a subscriber got %q, want %q", step.keep, got, step.want)
		}
	}
}

func TestPortInUseIsReported(t *testing.T) {
	_, err := broker.Start(broker.Options{Listen: start(t, broker.Options{}).Addr()})
	if err == nil || !strings.Contains(err.Error(), "address already in use") {
		t.Errorf("got %v", err)
	}
}

func TestPasswordIsRequired(t *testing.T) {
	b := start(t, broker.Options{Username: "rig", Password: "right"})
	if err := mqtt.WaitTokenTimeout(client(b.URL(), "wrong").Connect(), patience); err == nil {
		t.Error("a wrong password was accepted")
	}
	c := client(b.URL(), "right")
	must(t, c.Connect())
	c.Disconnect(0)
}

func TestRestartWhileAClientKeepsPublishing(t *testing.T) {
	b := start(t, broker.Options{})
	var publisher sync.WaitGroup
	var acknowledged atomic.Int64
	ctx, stop := context.WithCancel(t.Context())
	defer publisher.Wait()
	defer stop()
	publisher.Go(func() {
		for ctx.Err() == nil {
			c := client(b.URL(), "")
			err := mqtt.WaitTokenTimeout(c.Connect(), time.Second)
			for ; err == nil && ctx.Err() == nil; acknowledged.Add(1) {
				err = mqtt.WaitTokenTimeout(c.Publish(fmt.Sprint("cgm/tile/", acknowledged.Load()%10), 1, true, "news"), time.Second)
			}
			c.Disconnect(0)
		}
	})
	for range 5 {
		before := acknowledged.Load()
		testenv.Await(t, "messages to flow", func() bool { return acknowledged.Load() > before+10 })
		if err := b.Restart(true); err != nil {
			t.Fatal(err)
		}
	}
}
