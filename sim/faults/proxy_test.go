package faults_test

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"cgmap/sim/faults"
)

func echoProxy(t *testing.T) *faults.Proxy {
	t.Helper()
	echo, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { echo.Close() })
	go func() {
		for conn, err := echo.Accept(); err == nil; conn, err = echo.Accept() {
			go func() {
				defer conn.Close()
				_, _ = io.Copy(conn, conn)
			}()
		}
	}()
	proxy, err := faults.StartProxy("", echo.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(proxy.Close)
	return proxy
}

func dial(t *testing.T, proxy *faults.Proxy) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", proxy.Addr())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func exchange(conn net.Conn, send, receive int, patience time.Duration) error {
	_, writeErr := conn.Write(make([]byte, send))
	deadlineErr := conn.SetReadDeadline(time.Now().Add(patience))
	_, readErr := io.ReadFull(conn, make([]byte, receive))
	return errors.Join(writeErr, deadlineErr, readErr)
}

func TestCutDropsOldAndNewConnections(t *testing.T) {
	proxy := echoProxy(t)
	old := dial(t, proxy)
	if err := exchange(old, 9, 9, time.Minute); err != nil {
		t.Fatal(err)
	}
	proxy.SetCut(true)
	for _, conn := range []net.Conn{old, dial(t, proxy)} {
		if err := exchange(conn, 9, 9, time.Minute); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("a cut link gave %v", err)
		}
	}
	proxy.SetCut(false)
	if err := exchange(dial(t, proxy), 9, 9, time.Minute); err != nil {
		t.Error(err)
	}
}

func TestStallHoldsBytesAndLosesNone(t *testing.T) {
	proxy := echoProxy(t)
	conn := dial(t, proxy)
	proxy.SetStalled(true)
	if err := exchange(conn, 2000, 1, 100*time.Millisecond); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("a stalled link gave %v", err)
	}
	proxy.SetStalled(false)
	if err := exchange(conn, 0, 2000, time.Minute); err != nil {
		t.Error(err)
	}
}

func TestThrottleIsNeverFasterThanItsRate(t *testing.T) {
	proxy := echoProxy(t)
	proxy.SetRate(faults.ThrottledBitsPerS)
	began := time.Now()
	if err := exchange(dial(t, proxy), 1000, 1000, time.Minute); err != nil {
		t.Fatal(err)
	}
	if up, _ := proxy.Bytes(); time.Since(began) < 250*time.Millisecond || up != 1000 {
		t.Errorf("%d bytes went up in %v", up, time.Since(began))
	}
}

func TestParse(t *testing.T) {
	want := faults.Fault{Kind: "cut", At: time.Minute, For: 5 * time.Second, Every: 90 * time.Second}
	if got, err := faults.Parse("cut,every=90s, at=1m"); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, bad := range []string{"", "cut,", "cut,at=5", "cut,at=-1s", "cut,soon=1s", "cut,for=9s,every=2s"} {
		if _, err := faults.Parse(bad); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}
