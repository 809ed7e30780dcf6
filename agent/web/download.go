package web

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"mime"
	"net/http"
	"regexp"
	"strings"
	"time"

	"cgmap/agent/refit"
	"cgmap/internal/results"
	"cgmap/storage/format/export"
	"cgmap/storage/store"
)

const (
	// Downloads take turns, since each holds a whole map in memory.
	downloadQueueTimeout = 15 * time.Second
	downloadTimeout      = 15 * time.Minute
)

// serveDownload answers /download/map.tif?survey=NAME and the like. Each &transmitter=ID chooses one of a network's.
func (s *Server) serveDownload(w http.ResponseWriter, r *http.Request) {
	what, format, err := parseFileName(r.PathValue("file"))
	if err != nil {
		http.Error(w, err.Error(), http.StatusNotFound)
		return
	}
	now, name := s.watcher.current(), r.URL.Query().Get("survey")
	if name == "" && len(now.Surveys) > 1 {
		http.Error(w, "There are several surveys: add ?survey=NAME.", http.StatusBadRequest)
		return
	}
	found := now.find(name)
	if found.Stored == nil {
		http.Error(w, "There is no such survey, or it has not begun.", http.StatusNotFound)
		return
	}
	if what == export.Samples && now.Collector {
		http.Error(w, "A collector has no samples: they stay on each rig.", http.StatusNotFound)
		return
	}
	if what == export.Samples && now.Recorded {
		http.Error(w, "The samples are in the log, or `cgmap export` writes them from the database.", http.StatusNotFound)
		return
	}
	chosen := r.URL.Query()["transmitter"]
	if err := checkChoice(found.Stored, what, chosen); err != nil {
		http.Error(w, err.Error(), http.StatusNotFound)
		return
	}
	select {
	case s.downloads <- struct{}{}:
		defer func() { <-s.downloads }()
	case <-time.After(downloadQueueTimeout):
		tooBusy(w, "Another download is in progress.")
		return
	case <-r.Context().Done():
		panic(http.ErrAbortHandler)
	}

	ctx, cancel := context.WithTimeout(r.Context(), downloadTimeout)
	defer cancel()
	w.Header().Set("Content-Type", format.MediaType())
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": fileName(found.Name, chosen, what, format)}))
	out := &patientWriter{ctx: ctx, w: w}
	result, err := results.Fitter{Log: slog.New(slog.DiscardHandler), Budget: now.budget, Transmitters: chosen}.Stored(ctx, found.Stored, what, now.Recorded)
	if err == nil && format == export.PNG {
		result.Basemap, _, err = s.basemaps.of(ctx, result.Site)
	}
	if err == nil {
		err = result.Write(out, what, format)
	}
	if err == nil {
		return
	}
	if out.started || ctx.Err() != nil {
		panic(http.ErrAbortHandler) // breaks the connection, so that a part cannot pass for the whole file
	}
	status := http.StatusInternalServerError
	switch {
	case errors.Is(err, results.ErrNoCells):
		status = http.StatusNotFound
	case errors.Is(err, refit.ErrOverBudget):
		status = http.StatusServiceUnavailable
	}
	w.Header().Del("Content-Disposition")
	http.Error(w, err.Error(), status)
}

// checkChoice refuses what a survey does not have.
func checkChoice(stored *store.Survey, what export.What, transmitters []string) error {
	if what != export.Best && len(transmitters) == 0 {
		return nil
	}
	if stored.Description().Site.Network == nil {
		return errors.New("this survey is of one transmitter, not of a network")
	}
	heard, err := stored.Network(false)
	if err != nil {
		return err
	}
	return heard.Keep(transmitters)
}

// unsafeInName matches what an id may hold but a file's name should not.
var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9@_-]+`)

func fileName(survey string, transmitters []string, what export.What, format export.Format) string {
	if len(transmitters) == 1 {
		survey += "-" + unsafeInName.ReplaceAllString(transmitters[0], "_")
	}
	return fmt.Sprintf("%s-%s.%s", survey, what, format)
}

func parseFileName(file string) (export.What, export.Format, error) {
	part, _, _ := strings.Cut(file, ".")
	what, err := export.ParseWhat(part)
	if err != nil {
		return "", "", err
	}
	format, err := what.FormatOf(file)
	return what, format, err
}
