package link

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"syscall"
	"time"

	"go.bug.st/serial"
)

// The ways in which a serial port fails, besides fs.ErrNotExist and fs.ErrPermission.
var (
	ErrBusy      = errors.New("another program has the port open")
	ErrNotSerial = errors.New("not a serial port, or one that refuses this baud rate")
	ErrUnplugged = errors.New("the device was unplugged")
)

type serialPort struct{ serial.Port }

func openSerial(path string, baud int) (transport, error) {
	// The library's descriptors would pass to a child process, which would then hold the device.
	syscall.ForkLock.RLock()
	port, err := serial.Open(path, &serial.Mode{BaudRate: baud})
	if err == nil {
		closeAllOnExec()
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, explainSerial(err)
	}
	// What waits in the buffers was measured somewhere else, or meant for an earlier conversation.
	if err := errors.Join(port.ResetInputBuffer(), port.ResetOutputBuffer()); err != nil {
		port.Close()
		return nil, err
	}
	return serialPort{port}, nil
}

func closeAllOnExec() {
	entries, _ := os.ReadDir("/dev/fd")
	for _, entry := range entries {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > syscall.Stderr {
			syscall.CloseOnExec(fd)
		}
	}
}

func (s serialPort) readWithin(p []byte, wait time.Duration) (int, error) {
	if err := s.SetReadTimeout(wait); err != nil {
		return 0, err
	}
	n, err := s.Read(p)
	return n, explainSerial(err)
}

func (s serialPort) Write(p []byte) (int, error) {
	n, err := s.Port.Write(p)
	return n, explainSerial(err)
}

func explainSerial(err error) error {
	if errors.Is(err, syscall.EIO) {
		return ErrUnplugged
	}
	portErr, ok := errors.AsType[*serial.PortError](err)
	if !ok {
		return err
	}
	switch portErr.Code() {
	case serial.PortBusy:
		return ErrBusy
	case serial.PermissionDenied:
		return fs.ErrPermission
	case serial.PortClosed:
		return ErrUnplugged
	default:
		return fmt.Errorf("%w (%w)", ErrNotSerial, err)
	}
}
