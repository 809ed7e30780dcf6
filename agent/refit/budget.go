package refit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"sort"
	"strings"
	"sync"

	"golang.org/x/sync/semaphore"

	"cgmap/model/estimate"
	"cgmap/model/geo"
	"cgmap/model/site"
)

const megabyte = 1 << 20

// The range of budgets that a user may set. Less than the least holds no useful fit.
const (
	MinBudgetMB = 16
	MaxBudgetMB = 1_000_000
)

// ErrOverBudget means that a fit would take more memory than it may.
var ErrOverBudget = errors.New("not enough memory for a map")

// Budget is the memory that fits may use between them. Loops that do not fit in it together take
// turns. It is safe for concurrent use.
type Budget struct {
	bytes int64
	// setting is what the user raises for more. It is empty if the machine is the limit.
	setting string
	free    *semaphore.Weighted
	// tight means that the garbage collector has been told the limit.
	tight bool

	mu      sync.Mutex
	waiting int
	wanted  chan struct{} // closed while a loop waits
}

// NewBudget allows so many megabytes, or what the machine can spare now if that is less or megabytes
// is zero. Errors name setting as the way to allow more.
func NewBudget(megabytes int, setting string) *Budget {
	bytes, headroom := int64(megabytes)*megabyte, availableBytes()
	if megabytes <= 0 || headroom < bytes {
		bytes, setting = headroom, ""
	}
	return &Budget{bytes: bytes, setting: setting, free: semaphore.NewWeighted(bytes), wanted: make(chan struct{})}
}

// CommandBudget is all that the machine can spare, for a process that ends after its fits. It also
// makes that the soft memory limit of the process, so that a large fit is slowed and not refused.
func CommandBudget() *Budget {
	b := NewBudget(0, "")
	b.tight = true
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), b.bytes/10*9))
	return b
}

func (b *Budget) need(method estimate.Method, s site.Site, measuredCells int) int64 {
	peak := estimate.PeakBytes(method, s, measuredCells)
	if b.tight {
		// Half of the peak is garbage, most of which is collected sooner near a limit.
		return peak / 10 * 6
	}
	return peak
}

// Bytes is the size of the whole budget.
func (b *Budget) Bytes() int64 { return b.bytes }

// String describes the limit, as in "estimator.memory_mb allows 256 MB".
func (b *Budget) String() string {
	if b.setting == "" {
		return fmt.Sprintf("this machine can spare %d MB", b.bytes/megabyte)
	}
	return fmt.Sprintf("%s allows %d MB", b.setting, b.bytes/megabyte)
}

// Check returns an ErrOverBudget that says what would fit, if the whole budget cannot hold this fit.
// An empty method means the site's default.
func (b *Budget) Check(method estimate.Method, s site.Site, measuredCells int) error {
	need := b.need(method, s, measuredCells)
	if need <= b.bytes {
		return nil
	}
	return fmt.Errorf("%w: a fit of %d cells, %d of them measured, needs about %d MB, and %s; it would fit with %s",
		ErrOverBudget, s.Grid.Len(), measuredCells, wholeMegabytes(need), b, strings.Join(b.remedies(method, s, measuredCells), ", or "))
}

// Reserve sets aside the memory for a single fit beside the loops, waiting for its turn if need be.
// Call release once the fit is done.
func (b *Budget) Reserve(ctx context.Context, method estimate.Method, s site.Site, measuredCells int) (release func(), err error) {
	if err := b.Check(method, s, measuredCells); err != nil {
		return nil, err
	}
	need := b.need(method, s, measuredCells)
	if err := b.await(ctx, need); err != nil {
		return nil, err
	}
	// A large fit holds a few arrays without pointers, so a command can collect its garbage often at little cost.
	const largeFit, largeFitGarbagePercent = 128 * megabyte, 10
	if b.tight && need > largeFit {
		limitGarbage(largeFitGarbagePercent)
	}
	return func() { b.free.Release(need) }, nil
}

// MostMeasured is how many measured cells a fit of the site has room for.
func (b *Budget) MostMeasured(method estimate.Method, s site.Site) int {
	return sort.Search(s.Grid.Len(), func(n int) bool { return b.need(method, s, n+1) > b.bytes })
}

// remedies are changes that are each enough, with room for the survey to grow.
func (b *Budget) remedies(method estimate.Method, s site.Site, measuredCells int) []string {
	const usualSurveyCells, largestCellM, areaStepM = 20_000, 1000, 100
	measuredCells = max(2*measuredCells, usualSurveyCells)
	grid := s.Grid
	fits := func(widthM, lengthM, cellM float64) bool {
		other, err := geo.NewGrid(grid.Frame.Origin(), widthM, lengthM, cellM, grid.HeightsM)
		changed := s
		changed.Grid = other
		return err == nil && b.need(method, changed, measuredCells) <= b.bytes
	}
	var remedies []string
	cellM := sort.Search(largestCellM+1, func(m int) bool { return fits(grid.WidthM(), grid.LengthM(), float64(m)) })
	if cellM <= largestCellM {
		remedies = append(remedies, fmt.Sprintf("cells of %d m", cellM))
	}
	steps := sort.Search(int(math.Sqrt(grid.WidthM()*grid.LengthM())/areaStepM), func(n int) bool {
		sideM := float64(n+1) * areaStepM
		return !fits(sideM, sideM, grid.CellM)
	})
	if steps > 0 {
		remedies = append(remedies, fmt.Sprintf("an area of %d m by %[1]d m", steps*areaStepM))
	}
	needMB := wholeMegabytes(b.need(method, s, measuredCells))
	if b.setting == "" {
		return append(remedies, fmt.Sprintf("%d MB of free memory", needMB))
	}
	return append(remedies, fmt.Sprintf("%s at %d", b.setting, needMB))
}

func wholeMegabytes(bytes int64) int64 { return (bytes + megabyte - 1) / megabyte }

// await takes bytes from the budget, and meanwhile asks idle loops for theirs. The caller must hold
// none, or two loops could wait for each other.
func (b *Budget) await(ctx context.Context, bytes int64) error {
	if b.free.TryAcquire(bytes) {
		return nil
	}
	b.countWaiting(1)
	defer b.countWaiting(-1)
	return b.free.Acquire(ctx, bytes)
}

func (b *Budget) countWaiting(change int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.waiting == 0 {
		close(b.wanted)
	}
	b.waiting += change
	if b.waiting == 0 {
		b.wanted = make(chan struct{})
	}
}

// contended returns a channel that is closed once a loop waits for memory.
func (b *Budget) contended() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.wanted
}
