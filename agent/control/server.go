// Package control lets other commands read a database that a running program holds, through a Unix
// socket beside it. Whoever may read the file may use the socket, and nothing can be changed through it.
package control

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"time"

	"golang.org/x/net/netutil"

	"cgmap/agent/wire"
	"cgmap/storage/store"
)

const (
	statusRoute   = "/status"
	snapshotRoute = "/snapshot"
	maxClients    = 8
	answerTimeout = 10 * time.Second
	// snapshotTimeout bounds how long a stuck reader keeps the database from reusing its pages.
	snapshotTimeout = 2 * time.Minute
)

// Server answers on one database's socket.
type Server struct {
	http *http.Server
	path string
	done chan struct{}
}

// Serve starts answering for the database that the caller has open for writing at dbPath. status
// is nil for a program that is not a rig. Close the server before the database.
func Serve(dbPath string, db *store.DB, status func() wire.Status) (*Server, error) {
	s := &Server{path: socketPath(dbPath), done: make(chan struct{})}
	listener, err := listen(s.path, dbPath)
	if err != nil {
		return nil, fmt.Errorf("status and export will not work until this program stops: %w", err)
	}
	routes := http.NewServeMux()
	routes.HandleFunc("GET "+snapshotRoute, func(w http.ResponseWriter, _ *http.Request) {
		if db.Snapshot(w) != nil {
			panic(http.ErrAbortHandler) // so that a part is not taken for the whole
		}
	})
	if status != nil {
		routes.HandleFunc("GET "+statusRoute, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(status())
		})
	}
	s.http = &http.Server{Handler: routes, ReadTimeout: answerTimeout, WriteTimeout: snapshotTimeout}
	go func() {
		defer close(s.done)
		_ = s.http.Serve(netutil.LimitListener(listener, maxClients))
	}()
	return s, nil
}

func listen(path, dbPath string) (net.Listener, error) {
	database, err := os.Stat(dbPath)
	if err != nil {
		return nil, err
	}
	// The caller holds the database's lock, so a socket that is there was left by a crash.
	if old, err := os.Lstat(path); err == nil && old.Mode().Type() == os.ModeSocket {
		_ = os.Remove(path)
	}
	listener, err := viaShortPath(path, func(path string) (*net.UnixListener, error) {
		return net.ListenUnix("unix", &net.UnixAddr{Name: path})
	})
	if err != nil {
		return nil, err
	}
	listener.SetUnlinkOnClose(false) // the short path is no longer valid
	readers := database.Mode().Perm() & 0o444
	if err := os.Chmod(path, readers|readers>>1); err != nil { // connecting needs the right to write
		return nil, errors.Join(err, listener.Close(), os.Remove(path))
	}
	return listener, nil
}

// Close drops any clients and removes the socket. A nil server is closed already.
func (s *Server) Close() {
	if s == nil {
		return
	}
	_ = s.http.Close()
	<-s.done
	_ = os.Remove(s.path)
}
