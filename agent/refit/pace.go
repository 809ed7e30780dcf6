package refit

import "time"

// pace keeps work to a share of the time, by resting in proportion to it.
type pace struct {
	share float64
	stop  <-chan struct{}
	last  time.Time
	owed  time.Duration
}

func (p *pace) start() { p.last = time.Now() }

// rest sleeps off the work since start or the last rest, once that is worth a sleep.
func (p *pace) rest() {
	const shortestSleep = 5 * time.Millisecond
	now := time.Now()
	p.owed += time.Duration(float64(now.Sub(p.last)) * (1 - p.share) / p.share)
	p.last = now
	if p.owed >= shortestSleep {
		sleep(p.stop, p.owed)
		p.last, p.owed = time.Now(), 0
	}
}

func sleep(stop <-chan struct{}, d time.Duration) {
	select {
	case <-stop:
	case <-time.After(d):
	}
}
