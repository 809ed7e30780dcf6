package collect

import (
	"context"
	"fmt"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
)

// keepAskingElsewhere fetches over a second connection what asking again has not brought. Behind a
// load balancer that may reach another node: when NATS loses one, a node that is left can go on
// passing messages while its list of retained ones stands still.
func (c *Collector) keepAskingElsewhere(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-c.stillMissing:
		}
		if err := c.askElsewhere(ctx); err != nil && ctx.Err() == nil {
			c.options.Log.Debug("mqtt: asking for missing tiles over a second connection: " + err.Error())
		}
	}
}

func (c *Collector) askElsewhere(ctx context.Context) error {
	const linger = 3 * time.Second // retained messages follow the answer to a subscription
	options := mqttconn.Options{OnMessage: c.receive}
	if c.options.ClientID != "" {
		options.ClientID = c.options.ClientID + "-2" // the same name would evict the first connection
	}
	conn, err := c.options.Dialer.Dial(ctx, options)
	if err != nil {
		return err
	}
	defer conn.Close()
	for _, j := range c.sortedJoints() {
		for _, request := range j.missingFilters() {
			if err := conn.WatchAll(ctx, request); err != nil {
				return err
			}
		}
	}
	pause(ctx, linger)
	for _, j := range c.sortedJoints() {
		if err := conn.Publish(ctx, j.resendRequests()...); err != nil {
			return err
		}
	}
	return nil
}

// resendRequests are the last resort: clearing a rig's receipt makes it send everything again.
func (j *joint) resendRequests() (requests []mqttconn.Message) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for name, d := range j.devices {
		if d.askRig && j.shortfall(name) > 0 {
			j.log.Info(fmt.Sprintf("asking rig %q to send its tiles again", name))
			requests = append(requests, mqttconn.Message{Topic: j.rig(name).Topic(wire.KindReceipt).String()})
		}
		d.askRig = false
	}
	return requests
}

// missingFilters matches what has been asked for again, and is still missing.
func (j *joint) missingFilters() (requests []request) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for name, d := range j.devices {
		site, tiles := j.missing(name)
		if site && d.backoff > 0 {
			requests = append(requests, siteRequests(j.rig(name))...)
		}
		if tiles && d.backoff > 0 && j.site != nil {
			requests = append(requests, j.tileRequests(name)...)
		}
	}
	return requests
}
