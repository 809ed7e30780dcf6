package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"syscall"

	"cgmap/agent/wire"
	"cgmap/storage/store"
)

// ErrNoRig means that no running rig answers for the database.
var ErrNoRig = errors.New("no running rig answers")

// Status asks the rig that holds a database how it is doing.
func Status(ctx context.Context, dbPath string) (wire.Status, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	body, err := get(ctx, dbPath, statusRoute)
	if err != nil {
		return wire.Status{}, err
	}
	defer body.Close()
	payload, err := io.ReadAll(io.LimitReader(body, wire.MaxPayloadBytes+1))
	if err != nil {
		return wire.Status{}, err
	}
	return wire.Decode[wire.Status](payload)
}

// OpenReadOnly is store.OpenReadOnly, but if a running program holds the database it opens a
// snapshot from that program.
func OpenReadOnly(ctx context.Context, dbPath string) (*store.DB, error) {
	db, err := openSnapshot(ctx, dbPath)
	if err == nil || ctx.Err() != nil {
		return db, err
	}
	// The program may have stopped meanwhile, or only just started.
	if db, err = store.OpenReadOnly(dbPath); !errors.Is(err, store.ErrInUse) {
		return db, err
	}
	db, socketErr := openSnapshot(ctx, dbPath)
	if socketErr != nil {
		return nil, fmt.Errorf("%w, and %w", err, socketErr)
	}
	return db, nil
}

func openSnapshot(ctx context.Context, dbPath string) (*store.DB, error) {
	ctx, cancel := context.WithTimeout(ctx, snapshotTimeout)
	defer cancel()
	body, err := get(ctx, dbPath, snapshotRoute)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return store.OpenSnapshot(body)
}

func get(ctx context.Context, dbPath, route string) (io.ReadCloser, error) {
	path := socketPath(dbPath)
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return viaShortPath(path, func(path string) (net.Conn, error) { return new(net.Dialer).DialContext(ctx, "unix", path) })
	}
	transport := &http.Transport{DialContext: dial, DisableKeepAlives: true, ResponseHeaderTimeout: answerTimeout}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://localhost"+route, nil)
	if err != nil {
		return nil, err
	}
	response, err := transport.RoundTrip(request)
	switch {
	case errors.Is(err, os.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("%w at %s", ErrNoRig, path)
	case err != nil:
		return nil, fmt.Errorf("cannot ask the running program: %w", err)
	case response.StatusCode != http.StatusOK:
		response.Body.Close()
		return nil, fmt.Errorf("%w at %s: %s", ErrNoRig, path, response.Status)
	}
	return response.Body, nil
}
