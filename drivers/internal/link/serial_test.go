package link

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"cgmap/internal/testenv"
)

func openTerminal(t *testing.T) (instrument *os.File, port transport) {
	path := filepath.Join(t.TempDir(), "tty")
	instrument = testenv.Terminal(t, path)
	port, err := openSerial(path, 9600)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { instrument.Close(); port.Close() })
	return instrument, port
}

// finishes fails the test if work blocks.
func finishes(t *testing.T, what string, work func()) {
	t.Helper()
	done := make(chan struct{})
	go func() { defer close(done); work() }()
	select {
	case <-done:
	case <-time.After(30 * time.Second):
		t.Fatal(what + " never ended")
	}
}

func TestAWriteToAnInstrumentThatHasHungFails(t *testing.T) {
	_, port := openTerminal(t)
	var err error
	finishes(t, "writing", func() {
		for err == nil {
			_, err = port.Write([]byte("READ?\n"))
		}
	})
	if !errors.Is(err, errDeaf) {
		t.Errorf("got %v", err)
	}
}

func TestAReadEndsThoughAnotherReaderTakesTheBytes(t *testing.T) {
	instrument, port := openTerminal(t)
	if n, err := port.readWithin(make([]byte, 8), 5*time.Millisecond); n != 0 || err != nil { // sets the timeout
		t.Fatalf("a silent port gave %d bytes and %v", n, err)
	}
	const readers, rounds = 4, 200
	for range rounds {
		var reading sync.WaitGroup
		for range readers {
			reading.Go(func() { _, _ = port.(serialPort).Read(make([]byte, 8)) })
		}
		if _, err := instrument.WriteString("x"); err != nil {
			t.Fatal(err)
		}
		finishes(t, "reading", reading.Wait)
	}
}
