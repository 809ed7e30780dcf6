// Package link opens the connections that instruments are read through.
package link

import (
	"cmp"
	"context"
	"io"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"cgmap/drivers/device"
)

// Kind is a type of link.
type Kind int

// The values of Kind.
const (
	Serial Kind = iota
	TCP
	UDP
	Pipe
	Process
)

// transport is an open link. Only one goroutine uses it.
type transport interface {
	io.WriteCloser
	// readWithin returns no bytes and no error if none came in time.
	readWithin(p []byte, wait time.Duration) (int, error)
}

// Locate tells the kind of link and its path or address. A path is looked at anew on every call.
func Locate(config device.LinkConfig) (kind Kind, target string) {
	port := config.Port
	if len(config.Command) > 0 {
		return Process, config.Command[0]
	}
	if address, ok := strings.CutPrefix(port, "udp://"); ok {
		return UDP, address
	}
	if address, ok := strings.CutPrefix(port, "tcp://"); ok || strings.Contains(port, ":") && !strings.Contains(port, "/") {
		return TCP, address
	}
	if info, err := os.Stat(port); port == standardInput || err == nil && info.Mode()&os.ModeNamedPipe != 0 {
		return Pipe, port
	}
	return Serial, port
}

// Check refuses settings that no link could have.
func Check(config device.LinkConfig) error {
	return cmp.Or(
		checkTarget(config),
		device.InRangeIfSet("baud", config.Baud, 50, 12_000_000),
		device.InRangeIfSet("timeout_s", config.TimeoutS, 0.1, 3600),
		device.InRange("settle_s", config.SettleS, 0, 60),
		device.InRange("latency_s", config.LatencyS, 0, 10),
	)
}

func checkTarget(config device.LinkConfig) error {
	kind, target := Locate(config)
	switch {
	case kind == Process && config.Port != "":
		return device.KeyErrorf("command", "cannot be used with port; allowed: one of the two")
	case kind == Process && target == "":
		return device.KeyErrorf("command", "names no program; allowed: a list such as [rtl_power, -i, 1]")
	case kind == TCP || kind == UDP:
		_, port, err := net.SplitHostPort(target)
		if number, _ := strconv.ParseUint(port, 10, 32); err == nil && number >= 1 && number <= 65535 {
			return nil
		}
	case !strings.Contains(config.Port, "://"):
		return nil
	}
	return device.KeyErrorf("port", "is %q; allowed: a device or a named pipe, tcp://host:port, udp://host:port, or - for standard input", config.Port)
}

// Describe names the link for a person. It leaves out a command's arguments, which may hold secrets.
func Describe(config device.LinkConfig) string {
	if len(config.Command) > 0 {
		return config.Command[0]
	}
	if config.Port == standardInput {
		return "standard input"
	}
	return config.Port
}

func open(ctx context.Context, config device.LinkConfig) (transport, error) {
	switch kind, target := Locate(config); kind {
	case TCP:
		return dialTCP(ctx, target)
	case UDP:
		return listenUDP(ctx, target)
	case Pipe:
		return openPipe(target)
	case Process:
		return startProcess(config.Command)
	default:
		return openSerial(target, config.Baud)
	}
}
