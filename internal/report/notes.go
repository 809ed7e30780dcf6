package report

import (
	"context"
	"log/slog"
	"slices"
	"sync"
)

// mostNotes bounds each kind.
const mostNotes = 60

// Notes keeps what the work on a survey tells the user, so that the reader is told the same.
type Notes struct {
	mu                sync.Mutex
	warnings, remarks []string
}

// Logger logs to next, and keeps all but the details.
func (n *Notes) Logger(next *slog.Logger) *slog.Logger {
	return slog.New(slog.NewMultiHandler(next.Handler(), noteHandler{n}))
}

func (n *Notes) all() (warnings, remarks []string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.warnings), slices.Clone(n.remarks)
}

type noteHandler struct{ *Notes }

func (noteHandler) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }
func (h noteHandler) WithAttrs([]slog.Attr) slog.Handler             { return h }
func (h noteHandler) WithGroup(string) slog.Handler                  { return h }

func (h noteHandler) Handle(_ context.Context, record slog.Record) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	kept := &h.remarks
	if record.Level >= slog.LevelWarn {
		kept = &h.warnings
	}
	if len(*kept) < mostNotes {
		*kept = append(*kept, record.Message)
	} else if len(*kept) == mostNotes {
		*kept = append(*kept, "further notes are left out")
	}
	return nil
}
