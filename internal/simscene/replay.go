package simscene

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"cgmap/agent/settings"
	"cgmap/model/site"
	"cgmap/model/survey"
	"cgmap/model/units"
	"cgmap/sim/bench"
	"cgmap/sim/trip"
	"cgmap/storage/format/powerlog"
)

// Recording is a log, and what is known of where it was taken.
type Recording struct {
	Log      *os.File
	IDColumn string
	// Settings and Site are both nil if nothing is known.
	Settings *settings.Settings
	Site     *site.Site
}

// ErrSeveralIDs is returned for settings of one transmitter that do not say which of a log's it is.
var ErrSeveralIDs = errors.New("the log holds several transmitters, but the site has one: give it `transmitter.id`, or `transmitters`")

// Replay returns the log's trip, and sets the bench and the agent's settings up so that the agent
// makes the cells that `cgmap fit` does.
func (r Recording) Replay(options *bench.Options, written *bench.Settings) (trip.Trip, error) {
	var heightM float64
	if r.Site != nil {
		written.Site, heightM = r.Site, r.Site.Grid.HeightsM[0]
		written.Sensor = append(
			levelLine("invalid_below_dbm", r.Settings.Sensor.InvalidBelowDBm), levelLine("noise_floor_dbm", r.Settings.Sensor.NoiseFloorDBm)...)
		if r.Settings.Transmitter != nil {
			written.TransmitterID = r.Settings.Transmitter.ID
		}
	}
	carriesIDs, err := r.needsIDs()
	if err != nil {
		return nil, err
	}
	log, err := powerlog.NewReader(r.Log, powerlog.Options{ID: r.IDColumn, Neighbours: carriesIDs})
	if err != nil {
		return nil, err
	}
	if log.Layout().Time == "" {
		written.Top = append(written.Top, "measuring: {equal_weights: true}")
	}
	replay := trip.Replay
	if carriesIDs {
		replay, options.Network, options.EveryReading = trip.ReplayNetwork, true, true
	}
	t, err := replay(log, heightM)
	if err != nil || r.Site == nil {
		return t, err
	}
	if !log.Layout().AboveSea {
		t = trip.OverTerrain(t, r.Site.Terrain)
	}
	if carriesIDs {
		t = withFrequencies{t, survey.NewListings(r.Site.Network), commonFrequency(*r.Site)}
	}
	return t, nil
}

// withFrequencies takes the frequencies that a log leaves out from its site, for the instruments that need one.
type withFrequencies struct {
	trip.Trip
	listings survey.Listings
	unlisted units.Hertz
}

func (t withFrequencies) Next() (trip.Event, error) {
	event, err := t.Trip.Next()
	if err != nil || event.State.Network == nil {
		return event, err
	}
	for i := range event.State.Network.Signals {
		signal := &event.State.Network.Signals[i]
		if listing := t.listings.Find(survey.Source{Transmitter: signal.ID}); listing != nil {
			signal.FrequencyHz = cmp.Or(signal.FrequencyHz, listing.Frequency)
		}
		signal.FrequencyHz = cmp.Or(signal.FrequencyHz, t.unlisted)
	}
	return event, nil
}

// commonFrequency is zero unless all that a site states agree.
func commonFrequency(s site.Site) units.Hertz {
	if s.Network == nil {
		return s.Frequency()
	}
	var common units.Hertz
	for _, listing := range s.Network.Listed {
		common = cmp.Or(common, listing.Frequency)
		if listing.Frequency > 0 && listing.Frequency != common {
			return 0
		}
	}
	return common
}

func (r Recording) needsIDs() (bool, error) {
	if r.Site != nil && (r.Site.Network != nil || r.Settings.Transmitter != nil && r.Settings.Transmitter.ID != "") {
		return true, nil
	}
	if info, err := r.Log.Stat(); err != nil || !info.Mode().IsRegular() { // a pipe can be read only once
		return r.IDColumn != "", err
	}
	oneTransmitter := r.Site != nil && r.Site.Transmitter != nil
	several := severalIDs(r.Log, powerlog.Options{ID: r.IDColumn, Neighbours: !oneTransmitter})
	if several && oneTransmitter {
		return false, ErrSeveralIDs
	}
	_, err := r.Log.Seek(0, io.SeekStart)
	return several, err
}

// severalIDs leaves a log's faults for the replay itself to report.
func severalIDs(content io.Reader, options powerlog.Options) bool {
	log, err := powerlog.NewReader(content, options)
	for first := ""; err == nil; {
		var row powerlog.Row
		row, err = log.Read()
		if id := row.Source.Transmitter; first == "" {
			first = id
		} else if id != "" && id != first {
			return true
		}
	}
	return false
}

func levelLine(key string, level *units.DBm) []string {
	if level == nil {
		return nil
	}
	return []string{fmt.Sprintf("%s: %g", key, *level)}
}
