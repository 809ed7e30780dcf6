package endpoint

import (
	"fmt"
	"sync"

	"go.bug.st/serial"
)

// serialPort is a real port, wired to the host by a null-modem cable.
type serialPort struct {
	path  string
	port  serial.Port
	out   *outbox
	group sync.WaitGroup
}

func openSerial(path string, baud int, near Instrument) (Cable, error) {
	port, err := serial.Open(path, &serial.Mode{BaudRate: baud})
	if err != nil {
		return nil, fmt.Errorf("open the serial port %s: %w", path, err)
	}
	const uartBufferBytes = 1024
	s := &serialPort{path: path, port: port, out: newOutbox(uartBufferBytes)}
	s.group.Go(func() {
		near.Connected()
		s.out.converse(port, near)
	})
	return s, nil
}

func (s *serialPort) Address() string    { return s.path }
func (s *serialPort) Port() string       { return s.path }
func (s *serialPort) Send(record []byte) { s.out.put(record) }
func (s *serialPort) Attended() bool     { return true }
func (s *serialPort) Pending() bool      { return s.out.pending() }

func (s *serialPort) Close() {
	_ = s.port.ResetOutputBuffer() // frees a blocked write; a vanished port has none
	s.port.Close()
	s.group.Wait()
}
