package broker_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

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
