package collect

import (
	"fmt"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// refusals counts the messages that were left out, and logs them without flooding the log.
type refusals struct {
	log   *slog.Logger
	limit *rate.Limiter

	mu     sync.Mutex
	count  int64
	latest string
}

func newRefusals(log *slog.Logger) *refusals {
	const burst = 20
	return &refusals{log: log, limit: rate.NewLimiter(rate.Every(5*time.Second), burst)}
}

func (r *refusals) report(topic string, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count++
	r.latest = fmt.Sprintf("a message on %.200q is left out: %v", topic, err)
	if r.limit.Allow() {
		r.log.Warn(r.latest)
	}
}

func (r *refusals) current() (count int64, latest string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.count, r.latest
}
