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

var errDeaf = errors.New("the instrument has stopped taking commands")

type serialPort struct{ serial.Port }

func openSerial(path string, baud int) (transport, error) {
	port, err := openUninherited(path, baud)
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

// openUninherited keeps the library's descriptors from a child process, which would then hold the device.
func openUninherited(path string, baud int) (serial.Port, error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	port, err := serial.Open(path, &serial.Mode{BaudRate: baud})
	if err == nil {
		adjustDescriptors(path)
	}
	return port, err
}

// adjustDescriptors makes up for the library, which hides its own. It closes them all on exec, and
// stops the device's from blocking: a read would wait for ever if another program took the bytes
// first, and so would a write to an instrument that has hung.
func adjustDescriptors(path string) {
	var device, opened syscall.Stat_t
	known := syscall.Stat(path, &device) == nil
	entries, _ := os.ReadDir("/dev/fd")
	for _, entry := range entries {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > syscall.Stderr {
			syscall.CloseOnExec(fd)
			if known && syscall.Fstat(fd, &opened) == nil && opened.Dev == device.Dev && opened.Ino == device.Ino {
				_ = syscall.SetNonblock(fd, true)
			}
		}
	}
}

func (s serialPort) readWithin(p []byte, wait time.Duration) (int, error) {
	if err := s.SetReadTimeout(wait); err != nil {
		return 0, err
	}
	n, err := s.Read(p)
	if errors.Is(err, syscall.EAGAIN) {
		return 0, nil
	}
	return n, explainSerial(err)
}

func (s serialPort) Write(p []byte) (int, error) {
	n, err := s.Port.Write(p)
	if errors.Is(err, syscall.EAGAIN) || err == nil && n < len(p) {
		_ = s.ResetOutputBuffer() // closing would wait for it to drain
		return n, errDeaf
	}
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
