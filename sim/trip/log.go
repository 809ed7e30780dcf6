package trip

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"cgmap/sim/instrument"
	"cgmap/storage/format/export"
)

// WriteLog runs through a trip at once, and writes its readings as a measurement log that begins at start.
func WriteLog(ctx context.Context, w io.Writer, t Trip, start time.Time) error {
	return writeRows(ctx, w, t, start, "power_dbm", func(s instrument.State) []string {
		return []string{fmt.Sprintf("%.2f", s.Power)}
	})
}

// WriteNetworkLog is WriteLog with a row for each signal. Scans are numbered from 1.
func WriteNetworkLog(ctx context.Context, w io.Writer, t Trip, start time.Time) error {
	scans := 0
	return writeRows(ctx, w, t, start, "scan,transmitter,power_dbm", func(s instrument.State) (rows []string) {
		if s.Network == nil {
			return nil
		}
		scan := ""
		if s.Network.Scan {
			scans++
			scan = strconv.Itoa(scans)
		}
		for _, signal := range s.Network.Signals {
			id := signal.ID
			if signal.Channel != "" {
				id += "@" + signal.Channel
			}
			rows = append(rows, fmt.Sprintf("%s,%s,%.2f", scan, export.CSVText(id), signal.Power))
		}
		return rows
	})
}

// writeRows puts the time and place of each reading before the rows that are made of it.
func writeRows(ctx context.Context, w io.Writer, t Trip, start time.Time, columns string, rows func(instrument.State) []string) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "unix_s,lat,lon,height_m,"+columns) // Flush reports any error
	for ctx.Err() == nil {
		event, err := t.Next()
		if errors.Is(err, io.EOF) {
			return out.Flush()
		} else if err != nil {
			return err
		}
		if s := event.State; event.Kind == instrument.Sensor {
			for _, row := range rows(s) {
				fmt.Fprintf(out, "%.6f,%.8f,%.8f,%.2f,%s\n",
					float64(start.Add(event.At).UnixMicro())/1e6, s.Position.Lat, s.Position.Lon, event.HeightM(), row)
			}
		}
	}
	return ctx.Err()
}
