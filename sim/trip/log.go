package trip

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"cgmap/sim/instrument"
)

// WriteLog runs through a trip at once, and writes its readings as a measurement log that begins at start.
func WriteLog(ctx context.Context, w io.Writer, t Trip, start time.Time) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "unix_s,lat,lon,height_m,power_dbm") // Flush reports any error
	for ctx.Err() == nil {
		event, err := t.Next()
		if errors.Is(err, io.EOF) {
			return out.Flush()
		} else if err != nil {
			return err
		}
		if s := event.State; event.Kind == instrument.Sensor {
			fmt.Fprintf(out, "%.6f,%.8f,%.8f,%.2f,%.2f\n",
				float64(start.Add(event.At).UnixMicro())/1e6, s.Position.Lat, s.Position.Lon, s.AltitudeM-GroundM, s.Power)
		}
	}
	return ctx.Err()
}
