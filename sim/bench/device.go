package bench

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"cgmap/sim/instrument"
	"cgmap/sim/internal/endpoint"
)

// Device is an emulated instrument on its link. Its methods are safe for concurrent use.
type Device struct {
	model    instrument.Model
	address  string
	port     string
	baud     int
	terminal bool // a pseudo-terminal, which shows what the host has read

	plugging sync.Mutex // held across a whole Plug or Unplug, and taken before mu

	mu        sync.Mutex
	emulator  instrument.Emulator
	cable     endpoint.Cable // nil while unplugged
	connected bool           // the emulator has greeted this cable's host
	record    []byte         // the last that was sent
	abandoned bool           // the host has stopped reading
}

func newDevice(kind instrument.Kind, wiring Wiring, dir string, options instrument.Options) (*Device, error) {
	model, err := wiring.model(kind)
	if err != nil {
		return nil, err
	}
	const usualBaud = 115200
	d := &Device{model: model, address: wiring.Port, baud: cmp.Or(wiring.Baud, model.Baud, usualBaud), emulator: model.New(options)}
	switch transport := cmp.Or(wiring.Port, string(model.Transport)); transport {
	case "pty", string(instrument.Serial):
		d.address = "pty:" + filepath.Join(dir, string(kind))
	case string(instrument.TCP), string(instrument.UDP):
		d.address = transport + "://127.0.0.1:0"
	}
	d.terminal = strings.HasPrefix(d.address, "pty:")
	if err := d.Plug(); err != nil {
		return nil, err
	}
	return d, nil
}

// Port is the value of the port setting that reaches the device. It stays the same across unplugging.
func (d *Device) Port() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.port
}

// Plug connects an unplugged device, which starts afresh.
func (d *Device) Plug() error {
	d.plugging.Lock()
	defer d.plugging.Unlock()
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.cable != nil {
		return nil
	}
	c, err := endpoint.Open(d.address, d.baud, nearEnd{d})
	if err != nil {
		return fmt.Errorf("%s: %w", d.model.Kind, err)
	}
	d.cable, d.address, d.port = c, c.Address(), c.Port()
	return nil
}

// Unplug removes the device in the middle of a record: its port vanishes, or refuses connections.
func (d *Device) Unplug() { d.remove(true) }

func (d *Device) remove(midRecord bool) {
	d.plugging.Lock()
	defer d.plugging.Unlock()
	d.mu.Lock()
	c, record := d.cable, d.record
	d.cable, d.connected, d.record, d.abandoned = nil, false, nil, false
	d.mu.Unlock()
	if c == nil {
		return
	}
	const fragmentBytes = 2 // of "-72.31", enough to pass for a very strong signal
	if midRecord && len(record) > fragmentBytes {
		c.Send(record[:fragmentBytes])
		for end := time.Now().Add(20 * time.Millisecond); c.Pending() && time.Now().Before(end); {
			pause()
		}
	}
	c.Close()
}

// attended reports whether a host is reading the device.
func (d *Device) attended() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.connected && d.cable.Attended()
}

// measure reports whether anything was sent.
func (d *Device) measure(state instrument.State) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.connected && d.send(d.emulator.Measure(d.record[:0], state))
}

func (d *Device) send(record []byte) bool {
	if len(record) == 0 {
		return false
	}
	d.record = record
	d.cable.Send(record)
	return true
}

// patience is how long a host may take before it counts as gone.
const patience = 2 * time.Second

// finish waits until the host has the whole of the last measurement, which may take it a second question.
func (d *Device) finish(ctx context.Context) {
	unfinished := func() bool {
		d.mu.Lock()
		defer d.mu.Unlock()
		e, ok := d.emulator.(interface{ Unfinished() bool })
		return ok && d.connected && e.Unfinished()
	}
	for began := time.Now(); ctx.Err() == nil && time.Since(began) < patience && unfinished(); {
		pause()
	}
	d.drain(ctx)
}

// drain waits until the host has read what was sent. It gives up on a host that has gone, until that reads again.
func (d *Device) drain(ctx context.Context) {
	for began := time.Now(); ctx.Err() == nil; pause() {
		d.mu.Lock()
		pending := d.cable != nil && d.cable.Pending()
		d.abandoned = pending && (d.abandoned || time.Since(began) > patience)
		done := !pending || d.abandoned
		d.mu.Unlock()
		if done {
			return
		}
	}
}

// awaitStamped follows a drain. A busy host may read a record and only later look at its clock, but
// it has done so by the time that it reads on. An empty line means nothing in these protocols.
func (d *Device) awaitStamped(ctx context.Context) {
	if !d.terminal || !slices.Contains([]string{"line", "modem", "nmea"}, d.model.Driver) {
		return
	}
	d.mu.Lock()
	if d.connected && !d.abandoned {
		d.cable.Send([]byte("\r\n"))
	}
	d.mu.Unlock()
	d.drain(ctx)
}

// pause is far shorter than the millisecond that time.Sleep takes at least.
func pause() { _, _ = unix.Select(0, nil, nil, nil, &unix.Timeval{Usec: 20}) }

// nearEnd keeps the cable's calls out of Device's exported methods.
type nearEnd struct{ *Device }

func (d nearEnd) Connected() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.cable != nil {
		d.connected = true
		d.send(d.emulator.Connect(d.record[:0]))
	}
}

func (d nearEnd) Received(in []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.connected {
		d.send(d.emulator.Receive(d.record[:0], in))
	}
}
