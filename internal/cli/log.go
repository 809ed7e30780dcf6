package cli

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"
	"unicode"
)

// NewLogger writes lines such as "14:02:07 warning: link lost port=/dev/ttyUSB0". Under systemd
// it leaves out the time, which the journal adds.
func NewLogger(w io.Writer, level slog.Leveler) *slog.Logger {
	out := &logOutput{w: w, stamped: os.Getenv("JOURNAL_STREAM") == ""}
	attrs := slog.NewTextHandler(&out.attrs, &slog.HandlerOptions{Level: level, ReplaceAttr: dropBuiltIns})
	return slog.New(logHandler{Handler: attrs, out: out})
}

// logHandler writes the start of a line itself, and leaves the attributes to a text handler.
type logHandler struct {
	slog.Handler
	out *logOutput
}

type logOutput struct {
	mu      sync.Mutex
	w       io.Writer
	attrs   bytes.Buffer
	stamped bool
}

func dropBuiltIns(groups []string, a slog.Attr) slog.Attr {
	_, isLevel := a.Value.Any().(slog.Level)
	if len(groups) == 0 && (isLevel || a.Key == slog.MessageKey) {
		return slog.Attr{}
	}
	return a
}

func (h logHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return logHandler{h.Handler.WithAttrs(attrs), h.out}
}

func (h logHandler) WithGroup(name string) slog.Handler {
	return logHandler{h.Handler.WithGroup(name), h.out}
}

func (h logHandler) Handle(ctx context.Context, r slog.Record) error {
	var line string
	if h.out.stamped {
		line = r.Time.Format(time.TimeOnly) + " "
	}
	switch {
	case r.Level >= slog.LevelError:
		line += "error: "
	case r.Level >= slog.LevelWarn:
		line += "warning: "
	}
	line += strings.Map(withoutControls, r.Message)

	h.out.mu.Lock()
	defer h.out.mu.Unlock()
	h.out.attrs.Reset()
	r.Time = time.Time{}
	if err := h.Handler.Handle(ctx, r); err != nil {
		return err
	}
	if h.out.attrs.Len() > len("\n") {
		line += " "
	}
	_, err := io.WriteString(h.out.w, line+h.out.attrs.String())
	return err
}

// withoutControls keeps text from a device or a broker from forging lines or driving the terminal.
func withoutControls(r rune) rune {
	if unicode.IsControl(r) {
		return ' '
	}
	return r
}
