package trip

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"cgmap/sim/instrument"
)

var placeColumns = []string{"unix_s", "lat", "lon", "height_m"}

// WriteLog runs through a trip at once, and writes its readings as a measurement log that begins at start.
func WriteLog(ctx context.Context, w io.Writer, t Trip, start time.Time) error {
	return writeRows(ctx, w, t, start, []string{"power_dbm"}, func(s instrument.State) [][]string {
		return [][]string{{fmt.Sprintf("%.2f", s.Power)}}
	})
}

// WriteNetworkLog is WriteLog with a row for each signal. The rows of one scan share their time.
func WriteNetworkLog(ctx context.Context, w io.Writer, t Trip, start time.Time) error {
	return writeRows(ctx, w, t, start, []string{"transmitter", "channel", "frequency_hz", "power_dbm"}, func(s instrument.State) (rows [][]string) {
		if s.Network == nil {
			return nil
		}
		for _, signal := range s.Network.Signals {
			rows = append(rows, []string{signal.ID, signal.Channel, fmt.Sprintf("%.0f", signal.FrequencyHz), fmt.Sprintf("%.2f", signal.Power)})
		}
		return rows
	})
}

// writeRows puts the time and place of each reading before the rows that are made of it.
func writeRows(ctx context.Context, w io.Writer, t Trip, start time.Time, columns []string, rows func(instrument.State) [][]string) error {
	out := csv.NewWriter(w)
	_ = out.Write(slices.Concat(placeColumns, columns)) // Error reports any
	for ctx.Err() == nil {
		event, err := t.Next()
		if errors.Is(err, io.EOF) {
			out.Flush()
			return out.Error()
		} else if err != nil {
			return err
		}
		if event.Kind != instrument.Sensor {
			continue
		}
		s := event.State
		place := []string{
			fmt.Sprintf("%.6f", float64(start.Add(event.At).UnixMicro())/1e6),
			fmt.Sprintf("%.8f", s.Position.Lat), fmt.Sprintf("%.8f", s.Position.Lon), fmt.Sprintf("%.2f", s.AltitudeM-GroundM),
		}
		for _, row := range rows(s) {
			_ = out.Write(slices.Concat(place, row))
		}
	}
	return ctx.Err()
}
