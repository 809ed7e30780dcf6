package modem

import (
	"slices"
	"time"

	"cgmap/drivers/device"
)

const maxCells = 256

// poll gathers the serving cells of one moment, and the neighbours that follow them.
type poll struct {
	out      device.Sink[device.Reading]
	lastScan *uint64

	begun bool
	at    time.Time
	cells []device.Reading
	// listed is the channel whose neighbours are listed. Only the serving cell's is searched all the
	// time: a list for another may lack a stronger cell, so it says nothing of those that it leaves out.
	listed  string
	ended   bool // the list has, with OK or with the next poll
	damaged bool // it may lack a cell
}

func (p *poll) take(line string, arrived time.Time) {
	switch r := parse(line); {
	case line == "OK":
		p.ended = p.listed != ""
	case isError(line):
		p.damaged = true
	case r.role == serving:
		p.ended = true
		p.emit()
		p.begun, p.at = true, arrived
		p.out.Identify(r.maker + " modem")
		p.add(r, line)
	case r.role == unrelated:
		// Echoes and unsolicited reports are normal, but within a list this may be a cell's line, garbled.
		p.damaged = p.damaged || p.begun && !p.ended && !isHarmless(line)
	case p.begun && (r.role == secondary || len(p.cells) > 0): // without service, neighbours are only remembered
		p.add(r, line)
	}
}

func (p *poll) add(r reply, line string) {
	switch {
	case r.problem != "":
		p.reject(r.problem, []byte(line))
	case r.warning != "":
		p.out.Warn(r.warning)
	case !r.measured || len(p.cells) == maxCells:
		p.damaged = p.damaged || r.role == intraFrequency
	default:
		if r.role == intraFrequency {
			p.listed, p.ended = r.cell.Channel, false
		}
		// The serving cell is among its own neighbours, and must not count twice.
		if !slices.ContainsFunc(p.cells, func(c device.Reading) bool { return c.Transmitter == r.cell.Transmitter }) {
			p.cells = append(p.cells, device.Reading{Power: r.rsrp, State: device.Good, Transmitter: r.cell.Transmitter, Channel: r.cell.Channel, Frequency: r.cell.Frequency})
		}
	}
}

func (p *poll) reject(reason string, input []byte) {
	p.damaged = true
	p.out.Reject(reason, input)
}

// emit passes the poll on, its scan first, and starts the next. No service is one invalid reading.
func (p *poll) emit() {
	if p.begun && len(p.cells) == 0 {
		p.out.Emit(device.Reading{At: p.at, State: device.Invalid})
	}
	// After a handover between the two questions, the list is of another channel than the serving cell's.
	scanned := len(p.cells) > 0 && p.listed == p.cells[0].Channel && p.ended && !p.damaged
	if scanned {
		*p.lastScan++
	}
	var others []device.Reading
	for _, r := range p.cells {
		r.At = p.at
		if scanned && r.Channel == p.listed {
			r.Scan = *p.lastScan
			p.out.Emit(r)
		} else {
			others = append(others, r)
		}
	}
	for _, r := range others {
		p.out.Emit(r)
	}
	*p = poll{out: p.out, lastScan: p.lastScan, cells: p.cells[:0]}
}
