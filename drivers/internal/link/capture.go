package link

import (
	"io"
	"time"

	"cgmap/drivers/device"
)

// Capture is a device.Port on a recording. Reading ends with io.EOF.
type Capture struct{ io.Reader }

// ReadWithin is Read: a recording never makes its reader wait.
func (c Capture) ReadWithin(p []byte, _ time.Duration) (int, error) { return c.Read(p) }

func (Capture) Write(p []byte) (int, error) { return len(p), nil }

// Arrived is always the zero time.
func (Capture) Arrived() time.Time { return time.Time{} }

// Origin is device.Capture.
func (Capture) Origin() device.Origin { return device.Capture }
