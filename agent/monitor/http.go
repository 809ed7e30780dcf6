// Package monitor shows a rig's status to people, to Prometheus and to systemd.
package monitor

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"cgmap/agent/wire"
)

// Health answers 200 while the rig is measuring and storing, and 503 while readings are being lost
// or are at risk. A dead link or a failing fit loses nothing: the body lists it, but the answer is 200.
func Health(status func() wire.Status) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		r := status().Report
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		verdict := "ok"
		if !r.Sensor.Up || r.Position == nil || !r.Storage.Durable {
			verdict = "failing"
			w.WriteHeader(http.StatusServiceUnavailable)
		} else if !r.Healthy {
			verdict = "degraded"
		}
		fmt.Fprintln(w, verdict)
		for _, problem := range r.Problems {
			fmt.Fprintln(w, problem)
		}
	})
}

// Listen serves /healthz and /metrics on a TCP address until stop is called.
func Listen(address string, status func() wire.Status) (bound net.Addr, stop func(), err error) {
	const timeout = 10 * time.Second
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, nil, err
	}
	if tcp, ok := listener.Addr().(*net.TCPAddr); !ok || !tcp.IP.IsLoopback() {
		return nil, nil, errors.Join(errors.New("only a loopback address is allowed"), listener.Close())
	}
	routes := http.NewServeMux()
	routes.Handle("GET /healthz", Health(status))
	routes.Handle("GET /metrics", Metrics(status))
	server := &http.Server{Handler: routes, ReadTimeout: timeout, WriteTimeout: timeout}
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = server.Serve(listener)
	}()
	return listener.Addr(), func() { _ = server.Close(); <-done }, nil
}
