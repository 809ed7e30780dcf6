package wire

import (
	"cmp"
	"errors"
	"time"

	"cgmap/model/geo"
	"cgmap/model/survey"
	"cgmap/model/units"
)

// Status says how a rig is doing. Its text comes from instruments and other programs: show it as text.
type Status struct {
	Header
	Online bool   `json:"online"`
	Survey string `json:"survey"`
	Device string `json:"device"`
	// Report is nil in the will, which is written before the link fails.
	*Report
}

// Report is the part of a status that only a running rig can give.
type Report struct {
	Software string      `json:"software"`
	UptimeS  float64     `json:"uptime_s"`
	UTC      time.Time   `json:"utc,omitzero"` // from GNSS
	Level    units.Level `json:"level"`
	// Healthy means that there are no Problems. Notices are worth knowing, but need no action now.
	Healthy  bool     `json:"healthy"`
	Problems []string `json:"problems,omitempty"`
	Notices  []string `json:"notices,omitempty"`
	// Findings are sentences on what the measurements contradict in the settings. FindingsOmitted counts the rest.
	Findings        []string `json:"findings,omitempty"`
	FindingsOmitted int      `json:"findings_omitted,omitempty"`

	Position *Position  `json:"position,omitempty"`  // nil without a fix
	Power    *units.DBm `json:"power_dbm,omitempty"` // in a network, of the strongest just now
	// Readings and Cells count the whole survey, with what is not yet stored.
	Readings     survey.Counters `json:"readings"`
	ReadingsPerS float64         `json:"readings_per_s"`
	Cells        int             `json:"cells"` // in a network, summed over its transmitters
	// Transmitters is nil unless the survey is a network.
	Transmitters *Transmitters `json:"transmitters,omitempty"`

	Sensor    Instrument `json:"sensor"`
	GNSS      Instrument `json:"gnss"`
	Storage   Storage    `json:"storage"`
	Estimator Estimator  `json:"estimator"`
	Advice    *Advice    `json:"advice,omitempty"` // nil until the area is known
	Uplink    *Uplink    `json:"uplink,omitempty"` // nil without a broker
}

// Transmitters counts those of a network that have a cell.
type Transmitters struct {
	Heard  int `json:"heard"`
	Listed int `json:"listed"` // of those heard
	// Mapped have a map, and Waiting are to get their first. OverLimit are recorded without one.
	Mapped    int `json:"mapped"`
	Waiting   int `json:"waiting"`
	OverLimit int `json:"over_limit"`
	Failing   int `json:"failing"` // their latest fit
	// Strongest is the id, as it was heard, of the one that Report.Power belongs to.
	Strongest string `json:"strongest,omitempty"`
}

// Position is the latest fix.
type Position struct {
	Lat        float64  `json:"lat"`
	Lon        float64  `json:"lon"`
	AltitudeM  *float64 `json:"altitude_msl_m,omitempty"`
	HeightM    *float64 `json:"height_m,omitempty"` // above ground
	Quality    string   `json:"quality"`
	Satellites *int     `json:"satellites,omitempty"`
	HDOP       *float64 `json:"hdop,omitempty"`
	AccuracyM  *float64 `json:"accuracy_m,omitempty"`
}

// Instrument is the state of the link to the sensor or the receiver, with counts since the rig started.
type Instrument struct {
	Up         bool   `json:"up"`
	Records    uint64 `json:"records"`
	Rejected   uint64 `json:"rejected"`
	Reconnects uint64 `json:"reconnects"`
}

// Storage is the state of the database.
type Storage struct {
	// Durable is false while the disk fails or lags, when a power cut would lose more than one flush.
	Durable        bool    `json:"durable"`
	UnstoredS      float64 `json:"unstored_s"` // the age of the oldest reading that waits for the disk
	StoredReadings int64   `json:"stored_readings"`
	StoredCells    int     `json:"stored_cells"`
	SizeBytes      int64   `json:"size_bytes"`
}

// Estimator is the state of the background fit.
type Estimator struct {
	Method string `json:"method"`
	OK     bool   `json:"ok"`
	// UpToDate means that the stored map is the fit of the stored cells.
	UpToDate           bool     `json:"up_to_date"`
	Fits               uint64   `json:"fits"`
	Cells              int      `json:"cells"`                             // in the latest fit
	CrossValidatedRMSE units.DB `json:"cross_validated_rmse_db,omitempty"` // near the route
	ExpectedRMSE       units.DB `json:"expected_rmse_db,omitempty"`        // of the whole map
	// Location is set if the map of a survey's one transmitter rests on an estimate of its position.
	Location *Location `json:"location,omitempty"`
}

// Uplink is the state of the link to the broker, with counts since the rig started.
type Uplink struct {
	Connected    bool   `json:"connected"`
	PendingTiles int    `json:"pending_tiles"`
	Connects     uint64 `json:"connects"`
	SentBytes    uint64 `json:"sent_bytes"`
	// StoredScans is the sum of samples over the cells of a network's scans, by which a collector checks that it has them all.
	StoredScans int64 `json:"stored_scans,omitempty"`
}

func (p Status) check() error {
	if p.Report == nil {
		return nil
	}
	if at := p.Position; at != nil && !(geo.LatLon{Lat: at.Lat, Lon: at.Lon}).Valid() {
		return errors.New("the position is not on the globe")
	}
	return cmp.Or(checkLevel(p.Level), p.Advice.check(), p.Estimator.Location.check())
}
