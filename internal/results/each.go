package results

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"golang.org/x/sync/errgroup"

	"cgmap/agent/refit"
	"cgmap/model/estimate"
	"cgmap/model/network"
	"cgmap/model/radiomap"
)

// DefaultMostTransmitters is how many of a network's transmitters are mapped, unless more are listed.
const DefaultMostTransmitters = 256

// job is one transmitter's share of some work.
type job struct {
	*network.Transmitter
	index int // among the network's transmitters
}

// jobs are the transmitters that there is room to map, by priority, and how many may be fitted at once.
// keptBytes is what each leaves in memory once it is done, and sharedBytes what they all use together.
func (f Fitter) jobs(n *network.Survey, method estimate.Method, keptBytes, sharedBytes int64) (jobs []job, workers int) {
	indices := make(map[*network.Transmitter]int, len(n.Transmitters))
	for i := range n.Transmitters {
		indices[&n.Transmitters[i]] = i
	}
	most := cmp.Or(f.MostTransmitters, DefaultMostTransmitters)
	spare, largest, reason := f.Budget.Bytes()-sharedBytes, int64(1), ""
	for _, t := range n.ByPriority(func(t *network.Transmitter) int { return len(t.Cells) }) {
		need := estimate.PeakBytes(refit.MethodFor(t.Site, method), t.Site, len(t.Cells)+len(n.Scans[t.Source.Channel]))
		if need > f.Budget.Bytes() {
			need = 0 // it will be refused, with advice, and the others may still fit
		}
		if len(jobs) >= most && (t.Listing == nil || f.MostTransmitters > 0) {
			reason = "raise --max-transmitters"
			break
		}
		if len(jobs) > 0 && max(largest, need)+keptBytes > spare {
			reason = fmt.Sprintf("since %s, use larger cells", f.Budget)
			break
		}
		jobs, spare, largest = append(jobs, job{t, indices[t]}), spare-keptBytes, max(largest, need)
	}
	if reason != "" {
		f.Log.Warn(fmt.Sprintf("only %d of %d transmitters are mapped, the listed and the best measured, and only those can be the best server: "+
			"%s, or choose with --transmitter", len(jobs), len(n.Transmitters), reason))
	}
	return jobs, int(max(min(int64(f.workers()), spare/largest), 1))
}

// eachFit makes the jobs' maps or models side by side, and hands them over one at a time in the jobs' order, so
// that the result does not depend on the number of cores. Only the context's end stops it.
func eachFit[R *radiomap.Map | radiomap.Model](ctx context.Context, jobs []job, workers int, build func(job) (R, error), take func(job, R, error)) error {
	var group errgroup.Group
	group.SetLimit(workers)
	previous := make(chan struct{})
	close(previous)
	for _, j := range jobs {
		if ctx.Err() != nil {
			break
		}
		turn, done := previous, make(chan struct{})
		previous = done
		group.Go(func() error {
			defer close(done)
			m, err := build(j)
			<-turn
			if ctx.Err() == nil {
				take(j, m, err)
			}
			return nil
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

// someOf names the first few of a list of ids.
func someOf(ids []string) string {
	const most = 12
	var quoted []string
	for _, id := range ids[:min(len(ids), most)] {
		quoted = append(quoted, fmt.Sprintf("%q", id))
	}
	if len(ids) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), len(ids)-most)
	}
	return strings.Join(quoted, ", ")
}
