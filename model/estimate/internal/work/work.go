// Package work lets long calculations be watched, slowed and cancelled, without a clock.
package work

import "context"

// Progress is told how far a stage has come. It may block to slow the calculation.
type Progress func(stage string, done, total int)

// Step reports progress, if anyone listens, and returns the context's error.
// A calculation calls it every few milliseconds.
func (p Progress) Step(ctx context.Context, stage string, done, total int) error {
	if p != nil {
		p(stage, done, total)
	}
	return ctx.Err()
}
