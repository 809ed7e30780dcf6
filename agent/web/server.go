// Package web serves the live page of a rig, a collector or a recorded survey. It only ever reads.
package web

import (
	"context"
	"embed"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"sync"
	"time"

	"golang.org/x/net/netutil"
)

// Limits on what clients can make the server hold.
const (
	maxPages       = 32
	maxConnections = 256
	maxHeaderBytes = 32 << 10
	readTimeout    = 10 * time.Second
	idleTimeout    = 30 * time.Second
	// writeTimeout bounds each write of a stream or a download, and the whole of any other answer.
	writeTimeout = 20 * time.Second
)

var (
	//go:embed page
	pageFiles embed.FS
	//go:embed signin.html
	signInPage string
)

// Options are what a Server needs besides its Config.
type Options struct {
	Source Source
	// Health and Metrics, where set, answer /healthz and /metrics.
	Health, Metrics http.Handler
	// Basemap, if set, is read when a page first asks.
	Basemap BasemapSource
	Log     *slog.Logger
}

// Server is a running web server.
type Server struct {
	log      *slog.Logger
	address  *net.TCPAddr
	http     *http.Server
	watcher  *watcher
	ranker   *ranker
	basemaps basemaps
	// pages and downloads hold an item for each one in progress.
	pages, downloads chan struct{}

	cancel  context.CancelFunc
	workers sync.WaitGroup
}

// Start listens and serves until Close. Its errors are all of type *ConfigError.
func Start(config Config, options Options) (*Server, error) {
	address, guard, err := config.check()
	if err != nil {
		return nil, err
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, &ConfigError{"listen", err}
	}
	ctx, cancel := context.WithCancel(context.Background())
	s := &Server{
		log: options.Log, address: listener.Addr().(*net.TCPAddr), watcher: newWatcher(options.Source), ranker: newRanker(), cancel: cancel,
		pages: make(chan struct{}, maxPages), downloads: make(chan struct{}, 1), basemaps: basemaps{source: options.Basemap, log: options.Log},
	}
	s.http = &http.Server{
		Handler:     guard.wrap(s.routes(options)),
		ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		BaseContext: func(net.Listener) context.Context { return ctx },
		ErrorLog:    slog.NewLogLogger(options.Log.Handler(), slog.LevelWarn),
	}
	s.workers.Go(func() { s.watcher.run(ctx) })
	s.workers.Go(func() { s.ranker.run(ctx, s.watcher) })
	s.workers.Go(func() {
		if err := s.http.Serve(netutil.LimitListener(listener, maxConnections)); ctx.Err() == nil {
			s.log.Error("the web server has stopped: " + err.Error())
		}
	})
	return s, nil
}

func (s *Server) routes(options Options) http.Handler {
	routes := http.NewServeMux()
	routes.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, pageFiles, "page/index.html") })
	routes.HandleFunc("GET /page/", serveAsset)
	routes.HandleFunc("GET /events", s.serveEvents)
	routes.HandleFunc("GET /basemap", s.serveBasemap)
	routes.HandleFunc("GET /download/{file}", s.serveDownload)
	for pattern, handler := range map[string]http.Handler{"GET /healthz": options.Health, "GET /metrics": options.Metrics} {
		if handler != nil {
			routes.Handle(pattern, handler)
		}
	}
	return routes
}

func serveAsset(w http.ResponseWriter, r *http.Request) {
	name := r.URL.Path[1:]
	if info, err := fs.Stat(pageFiles, name); err != nil || info.IsDir() {
		http.NotFound(w, r)
		return
	}
	http.ServeFileFS(w, r, pageFiles, name)
}

// URL is the page's address, as seen from this computer.
func (s *Server) URL() string {
	if s.address.IP.IsUnspecified() {
		return "http://localhost:" + strconv.Itoa(s.address.Port) + "/"
	}
	return "http://" + s.address.String() + "/"
}

// Close ends the streams, gives other answers a moment to finish, and drops the rest.
func (s *Server) Close() {
	s.cancel()
	grace, cancel := context.WithTimeout(context.Background(), 500*time.Millisecond)
	defer cancel()
	if s.http.Shutdown(grace) != nil {
		_ = s.http.Close()
	}
	s.workers.Wait()
}

// patientWriter gives each write its own deadline, so that a long answer lasts as long as the client keeps reading.
type patientWriter struct {
	ctx     context.Context
	w       http.ResponseWriter
	started bool
}

func (p *patientWriter) Write(data []byte) (written int, err error) {
	const pieceBytes = 32 << 10
	for written < len(data) && err == nil {
		if err = p.ctx.Err(); err != nil {
			break
		}
		p.started = true
		_ = http.NewResponseController(p.w).SetWriteDeadline(time.Now().Add(writeTimeout)) // on a dead link the write fails too
		var n int
		n, err = p.w.Write(data[written:min(written+pieceBytes, len(data))])
		written += n
	}
	return written, err
}

func tooBusy(w http.ResponseWriter, message string) {
	w.Header().Set("Retry-After", "5")
	http.Error(w, message, http.StatusServiceUnavailable)
}
