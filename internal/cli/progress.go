package cli

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	// Work that ends sooner than this shows no bar.
	progressDelay  = 300 * time.Millisecond
	progressRedraw = 100 * time.Millisecond
	progressSteps  = 1000
)

// Progress is a bar for long work, drawn only on a terminal. It is not safe for concurrent use.
type Progress struct {
	w        io.Writer
	terminal bool
	next     time.Time // of the earliest redraw
	stage    string
	bar      *progressbar.ProgressBar
}

// NewProgress returns a bar on w. Clear it before writing anything else there.
func NewProgress(w io.Writer) *Progress {
	f, isFile := w.(*os.File)
	return &Progress{w: w, terminal: isFile && term.IsTerminal(int(f.Fd())), next: time.Now().Add(progressDelay)}
}

// Write clears the bar and then writes to its stream, so that a log can share that.
func (p *Progress) Write(b []byte) (int, error) {
	p.Clear()
	return p.w.Write(b)
}

// Report shows how far a stage is. It fits estimate.Options.Progress.
func (p *Progress) Report(stage string, done, total int) {
	if !p.terminal || total <= 0 || time.Now().Before(p.next) {
		return
	}
	p.next = time.Now().Add(progressRedraw)
	if p.bar == nil || stage != p.stage {
		p.Clear()
		p.stage = stage
		p.bar = progressbar.NewOptions(progressSteps,
			progressbar.OptionSetWriter(p.w),
			progressbar.OptionSetDescription(stage),
			progressbar.OptionSetWidth(24),
			progressbar.OptionSetPredictTime(false))
	}
	// A full bar would finish itself and stop redrawing, though the stage may start another round.
	_ = p.bar.Set(min(int(progressSteps*float64(done)/float64(total)), progressSteps-1))
}

// Clear erases the bar. A later Report draws it again.
func (p *Progress) Clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}
