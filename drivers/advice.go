package drivers

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"cgmap/drivers/device"
	"cgmap/drivers/internal/frozen"
	"cgmap/drivers/internal/link"
	"cgmap/drivers/internal/mavlink"
	"cgmap/drivers/internal/rtltcp"
)

// usualBauds leaves out 1200, which starts the bootloader of some boards.
var usualBauds = []int{9600, 115200, 38400, 57600, 4800, 19200, 230400, 460800, 921600}

// listenTime is enough to hear an instrument that talks once a second.
const listenTime = 1500 * time.Millisecond

// advise says what to change after a connection failed.
func (s *Source[T]) advise(ctx context.Context, c *connection[T]) string {
	kind, target := link.Locate(s.link)
	if advice := adviseOnError(c.err, kind, target); advice != "" || c.up {
		return advice
	}
	if s.driver == mavlink.RadioDriver.Name && recognise(c.first).driver == mavlink.Driver.Name {
		return "a radio sends RADIO_STATUS only to its own serial port, with its MAVLink framing on, and an autopilot may not pass it on; one that is no SiK needs sensor.radio"
	}
	if output := recognise(c.first); output.driver != "" && output.driver != s.driver {
		return s.adviseOnOutput(output)
	}
	switch {
	case len(c.first) > 0 && isText(c.first):
		return fmt.Sprintf("check that %s is the right driver, and that its settings fit what is quoted", s.driver)
	case len(c.first) > 0 && kind == link.Serial:
		return s.adviseOnBaud(ctx)
	case len(c.first) > 0:
		return fmt.Sprintf("check that %s is the right driver", s.driver)
	case kind == link.Serial && s.driver == mavlink.Driver.Name:
		return fmt.Sprintf("check that the autopilot is on, on this port, and at %d baud; PX4 on USB may be silent unless request_hz is set", s.link.Baud)
	case kind == link.Serial:
		return fmt.Sprintf("check that the instrument is on, on this port, and at %d baud; raise timeout_s if it is slow to report", s.link.Baud)
	case kind == link.UDP:
		return "check that the instrument sends to this address and port; to hear other computers, listen on 0.0.0.0"
	}
	return "check that the instrument is on and measuring; raise timeout_s if it is slow to report"
}

func adviseOnError(err error, kind link.Kind, target string) string {
	switch missing := errors.Is(err, fs.ErrNotExist) || errors.Is(err, exec.ErrNotFound); {
	case missing && kind == link.Process:
		return "install the program, or give its full path in command"
	case missing:
		return "plug the instrument in, or correct port; " + presentPorts()
	case errors.Is(err, fs.ErrPermission) && kind == link.Process:
		return "make the program executable for this user"
	case errors.Is(err, fs.ErrPermission) && kind != link.TCP && kind != link.UDP:
		return adviseOnPermission(target)
	case errors.Is(err, link.ErrBusy):
		return "stop the program that has it: often gpsd, a getty, ModemManager or another cgmap"
	case errors.Is(err, link.ErrNotSerial):
		return "correct port or baud; a recorded file is read with cgmap decode; " + presentPorts()
	case errors.Is(err, link.ErrUnplugged):
		return "check the cable and the power supply"
	case errors.Is(err, frozen.ErrSpectrum), errors.Is(err, frozen.ErrLevel), errors.Is(err, rtltcp.ErrNoSamples):
		return "check the radio's cable and power supply, and restart the program that reads it"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "start the server, or correct port"
	case errors.Is(err, syscall.EADDRINUSE):
		return "stop the program that listens there, or have the instrument send to another port too"
	case errors.Is(err, syscall.EADDRNOTAVAIL) && kind == link.UDP:
		return "port is where cgmap listens: give one of this computer's addresses, or 0.0.0.0"
	}
	return ""
}

// presentPorts opens none of them, since one may be an autopilot's.
func presentPorts() string {
	for _, pattern := range []string{"/dev/serial/by-id/*", "/dev/tty[UA][SCM][BMA]*"} {
		if paths, _ := filepath.Glob(pattern); len(paths) > 0 {
			return "these are present: " + strings.Join(paths, ", ")
		}
	}
	return "no USB serial port is present"
}

func adviseOnPermission(path string) string {
	if info, err := os.Stat(path); err == nil {
		if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Gid != 0 {
			if group, err := user.LookupGroupId(strconv.FormatUint(uint64(stat.Gid), 10)); err == nil {
				return fmt.Sprintf("join the port's group with 'sudo usermod -aG %s $USER', and log in again", group.Name)
			}
		}
	}
	return "give this user permission to read and write the port: usually by joining the group dialout"
}

func (s *Source[T]) adviseOnOutput(o output) string {
	switch {
	case o.gnss && s.name == sensorSection:
		return fmt.Sprintf("a GNSS receiver (%s) is on this port: the sensor and gnss ports look swapped; names in /dev/serial/by-id do not change", o.driver)
	case !o.gnss && s.name != sensorSection:
		return fmt.Sprintf("a power sensor (%s) is on this port: the sensor and gnss ports look swapped; names in /dev/serial/by-id do not change", o.driver)
	}
	return fmt.Sprintf("set %s.driver to %s", s.name, o.driver)
}

// adviseOnBaud only listens, so an instrument at another rate gets no garbled commands.
func (s *Source[T]) adviseOnBaud(ctx context.Context) string {
	for _, baud := range usualBauds {
		if baud == s.link.Baud {
			continue
		}
		config := s.link
		config.Baud = baud
		heard := listen(ctx, config)
		switch output := recognise(heard); {
		case output.driver != "" && output.driver != s.driver:
			return fmt.Sprintf("%s; its baud rate is %d", s.adviseOnOutput(output), baud)
		case output.driver != "" || len(heard) > 20 && isText(heard):
			return fmt.Sprintf("the baud rate is wrong: set %s.baud to %d", s.name, baud)
		}
	}
	return fmt.Sprintf("this looks like a wrong baud rate, but no usual one gave anything readable: check %s.baud and %[1]s.driver against the instrument", s.name)
}

func listen(ctx context.Context, config device.LinkConfig) (heard []byte) {
	ctx, stop := context.WithTimeout(ctx, device.Seconds(config.SettleS)+listenTime)
	defer stop()
	conn, err := link.Open(ctx, config, func(p []byte) { heard = append(heard, p...) })
	if err != nil {
		return nil
	}
	defer conn.Close()
	for buffer := make([]byte, heardBytes); err == nil && len(heard) < heardBytes; {
		_, err = conn.Read(buffer)
	}
	return heard
}

// output names the driver that understands some bytes, if any does.
type output struct {
	driver string
	gnss   bool
}

func recognise(heard []byte) output {
	for _, name := range GNSSNames() {
		summary, _ := DecodeGNSS(GNSSConfig{Driver: name}, bytes.NewReader(heard), func(device.Fix) {})
		if summary.Records > 0 || summary.Instrument != "" {
			return output{name, true}
		}
	}
	for _, driver := range sensorDrivers {
		summary, _ := DecodeSensor(SensorConfig{Driver: driver.Name}, bytes.NewReader(heard), func(device.Reading) {})
		// A binary stream has no form to go by: any bytes are IQ samples.
		if summary.Instrument != "" || driver.Text && summary.Records > summary.Rejected {
			return output{driver.Name, false}
		}
	}
	return output{}
}

func isText(heard []byte) bool {
	var odd int
	for _, b := range heard {
		if b > '~' || b < ' ' && b != '\r' && b != '\n' && b != '\t' {
			odd++
		}
	}
	return odd*20 <= len(heard)
}
