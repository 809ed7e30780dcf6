package track

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/model/units"
	"cgmap/storage/format/powerlog"
)

const radioDriver = "mavlink-rssi"

// rssiFields name RADIO_STATUS's levels, by the end of the link that they are of.
var rssiFields = map[string]string{"rssi": "local", "remrssi": "remote"}

// Telemetry is the levels that a telemetry radio reported in a .tlog, and the flight's track on the same clock.
type Telemetry struct {
	Track *Track
	// Field is the one in use, and Radio says whose it is.
	Field, Radio string

	levels []level
}

type level struct {
	at             time.Duration
	power          units.DBm
	valid, clipped bool
}

// LoadTelemetry reads a .tlog. The field is rssi, remrssi or empty. By default it is the vehicle's
// level, since a ground station recorded the file.
func LoadTelemetry(ctx context.Context, path, field string, sensor drivers.SensorConfig, options Options) (*Telemetry, error) {
	config := drivers.SensorConfig{Driver: radioDriver}
	if sensor.Driver == radioDriver {
		config.Radio, config.RSSI, config.Slope, config.Offset = sensor.Radio, sensor.RSSI, sensor.Slope, sensor.Offset
	}
	end, known := rssiFields[field]
	if !known && field != "" {
		return nil, fmt.Errorf("%s: --power-column is %q; allowed for a MAVLink log: remrssi, rssi", path, field)
	}
	config.RSSI = cmp.Or(end, config.RSSI)
	if config.RSSI == "" {
		config.RSSI = "remote"
		if drivers.CheckSensor(config) != nil { // the radio reports only its own
			config.RSSI = "local"
		}
	}
	t := &Telemetry{Field: "rssi"}
	if config.RSSI == "remote" {
		t.Field = "remrssi"
	}
	var warnings []string
	err := withFile(ctx, path, func(file *bufio.Reader) (err error) {
		warnings, err = t.readLevels(config, file)
		return err
	})
	if err != nil {
		return nil, err
	}
	options.byRecorder = true
	if t.Track, err = Load(ctx, []string{path}, options); err != nil {
		return nil, err
	}
	t.Track.Warnings = append(t.Track.Warnings, warnings...)
	return t, nil
}

func (t *Telemetry) readLevels(config drivers.SensorConfig, file io.Reader) (warnings []string, err error) {
	decoded := &untilError{r: file}
	summary, err := drivers.DecodeSensor(config, decoded, func(r device.Reading) {
		switch {
		case len(t.levels) == maxPoints:
			decoded.note(fmt.Errorf("it is over the limit of %d levels", maxPoints))
		case !r.Printed.IsZero():
			t.levels = append(t.levels, level{sinceEpoch(r.Printed), r.Power, r.State != device.Invalid, r.State == device.Clipped})
		}
	})
	t.Radio, err = summary.Instrument, decoded.or(err)
	switch {
	case err != nil:
		return nil, err
	case summary.Records == 0 && summary.Rejected > 0:
		return nil, fmt.Errorf("with sensor.driver: %s in the settings, its levels can be read: %s", radioDriver, summary.FirstRejection)
	case summary.Records == 0:
		return nil, errors.New("it holds no RADIO_STATUS, so no levels: give it with --track, and a log of levels with -m")
	case !slices.ContainsFunc(t.levels, func(l level) bool { return l.valid }):
		return nil, fmt.Errorf("none of its %d reports has a level in %s: --power-column chooses rssi or remrssi", summary.Records, t.Field)
	}
	return summary.Warnings, nil
}

// Table returns the levels with their positions, as a measurement log. A value that is not known is empty.
func (t *Telemetry) Table() io.Reader {
	table := &table{levels: t.levels, placer: t.Track.NewPlacer(new(time.Duration))}
	table.placer.Start(powerlog.Layout{})
	table.text.WriteString("unix_s,lat,lon,alt_msl_m,rssi_dbm,clipped\n")
	return table
}

type table struct {
	levels []level // yet to be written
	placer *Placer
	text   bytes.Buffer
}

func (t *table) Read(p []byte) (int, error) {
	for ; t.text.Len() < len(p) && len(t.levels) > 0; t.levels = t.levels[1:] {
		l := t.levels[0]
		row := powerlog.Row{Time: time.Unix(0, int64(l.at))}
		position, altitude, power, clipped := ",", "", "", 0
		if t.placer.Place(&row) == "" {
			position = fmt.Sprintf("%.8f,%.8f", row.Position.Lat, row.Position.Lon)
		}
		if row.HasHeight {
			altitude = fmt.Sprintf("%.2f", row.HeightM)
		}
		if l.valid {
			power = fmt.Sprintf("%.2f", l.power)
		}
		if l.clipped {
			clipped = 1
		}
		fmt.Fprintf(&t.text, "%.3f,%s,%s,%s,%d\n", l.at.Seconds(), position, altitude, power, clipped)
	}
	return t.text.Read(p)
}
