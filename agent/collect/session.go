package collect

import (
	"context"
	"errors"
	"fmt"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/model/units"
)

const (
	// Tiles that seem to be missing may only be on their way. If they stay missing, the broker is
	// asked again at doubling intervals.
	firstRepair   = 2 * time.Second
	slowestRepair = 10 * time.Minute
	// Between these intervals, which makes three times, the rig itself is asked too. No more,
	// since a salvaged database can claim readings that it will never send.
	askRigFrom, askRigUntil = 10 * time.Second, 90 * time.Second
	worryAfter              = 30 * time.Second
)

// session subscribes to statuses and sites, and then to the tiles of each rig that is not left out.
// Retained tiles thus arrive only once they can be placed, and subscribing again fetches any that
// were lost: a rig's status says how many readings to expect.
//
// Every subscription is made twice, since NATS may neither pass on nor yet have retained a message
// that is published at the same moment.
func (c *Collector) session(ctx context.Context, conn *mqttconn.Conn) error {
	c.setLink(nil)
	for _, j := range c.sortedJoints() {
		j.unsubscribeAll()
	}
	if err := c.watchSurveys(ctx, conn); err != nil {
		return err
	}
	again := time.After(firstRepair)
	ticker := time.NewTicker(firstRepair / 4)
	defer ticker.Stop()
	for {
		if err := c.watchRigs(ctx, conn); err != nil {
			return err
		}
		select {
		case <-c.wanted:
		case <-ticker.C:
		case <-again:
			if err := c.watchSurveys(ctx, conn); err != nil {
				return err
			}
		case <-conn.Done():
			return conn.Err()
		case <-ctx.Done():
			return nil
		}
	}
}

func (c *Collector) watchSurveys(ctx context.Context, conn *mqttconn.Conn) error {
	names := c.options.Surveys
	if len(names) == 0 {
		names = []string{"+"}
	}
	for _, name := range names {
		anyRig := wire.Rig{Prefix: c.options.Prefix, Survey: name, Device: "+"}
		for _, kind := range []wire.Kind{wire.KindStatus, wire.KindSite, wire.KindNetwork} {
			if err := conn.Watch(ctx, anyRig.Topic(kind).String()); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Collector) watchRigs(ctx context.Context, conn *mqttconn.Conn) error {
	for _, j := range c.sortedJoints() {
		for _, request := range j.dueFilters(time.Now()) {
			if err := conn.WatchAll(ctx, request); errors.Is(err, mqttconn.ErrDenied) {
				c.refusal.report(request[0], err)
			} else if err != nil {
				return err
			}
		}
	}
	return nil
}

func (j *joint) unsubscribeAll() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.ground.askAt, j.ground.backoff = time.Time{}, 0
	for _, d := range j.devices {
		d.subscribed, d.repairAt, d.backoff = false, time.Time{}, 0
	}
}

// dueFilters lists what to subscribe to now, for the first time or again.
func (j *joint) dueFilters(now time.Time) (requests []request) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for name, d := range j.devices {
		siteMissing, tilesMissing := j.missing(name)
		repair := d.repairIsDue(now, siteMissing || tilesMissing)
		if repair && d.backoff > firstRepair {
			wake(j.collector.stillMissing)
		}
		if short := j.shortfall(name); repair && tilesMissing && short > 0 && !d.overLimit {
			d.askRig = d.backoff >= askRigFrom && d.backoff <= askRigUntil
			if d.backoff >= worryAfter {
				j.log.Warn(fmt.Sprintf("the broker does not give %s that rig %q has sent; asking again", units.Count(short, "reading"), name))
			}
		}
		if repair && siteMissing {
			requests = append(requests, siteRequests(j.rig(name))...)
		}
		if d.leftOut != "" || j.site == nil {
			continue
		}
		due := d.branches.takeDue(now)
		if repair || !d.subscribed {
			requests = append(requests, j.tileRequests(name)...)
			d.subscribed, d.suspect = true, !d.subscribed
		} else {
			requests = append(requests, j.branchRequests(name, due)...)
		}
	}
	return append(requests, j.groundRequests(now)...)
}

func (j *joint) rig(name string) wire.Rig {
	return wire.Rig{Prefix: j.collector.options.Prefix, Survey: j.name, Device: name}
}

func (j *joint) missing(name string) (site, tiles bool) {
	d := j.devices[name]
	return d.status.Instance != "" && d.status.Instance != d.instance,
		d.leftOut == "" && (d.suspect || j.shortfall(name) > 0)
}

func (d *device) repairIsDue(now time.Time, missing bool) bool {
	switch {
	case !missing:
		d.repairAt = time.Time{}
	case d.repairAt.IsZero():
		d.repairAt = now.Add(firstRepair + d.backoff)
	case now.After(d.repairAt):
		d.repairAt, d.backoff = time.Time{}, min(2*d.backoff+firstRepair, slowestRepair)
		return true
	}
	return false
}
