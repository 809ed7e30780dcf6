package offline

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strconv"

	"cgmap/agent/settings"
	"cgmap/drivers"
	"cgmap/drivers/device"
	"cgmap/storage/format/export"
	"cgmap/storage/format/text"
)

// Decode writes what a driver makes of a capture as CSV, and logs what it left out. A capture in
// which the driver finds nothing is an error.
func Decode(ctx context.Context, s *settings.Settings, driver string, capture io.Reader, csv io.Writer, log *slog.Logger) error {
	buffered := bufio.NewReader(capture)
	if _, err := buffered.Peek(1); errors.Is(err, io.EOF) {
		return errors.New("the capture is empty")
	}
	capture = buffered
	if drivers.IsText(driver) {
		capture = text.NewReader(capture)
	}
	decode := decodeReadings
	if slices.Contains(drivers.GNSSNames(), driver) {
		decode = decodeFixes
	}
	out := bufio.NewWriter(csv)
	summary, counts, err := decode(s, whileWanted{ctx, capture, out}, out)
	for _, warning := range summary.Warnings {
		log.Warn(warning)
	}
	switch {
	case err != nil:
		return err
	case summary.Records == 0 && summary.Rejected > 0:
		return fmt.Errorf("the %s driver found nothing usable: %s", driver, summary.FirstRejection)
	case summary.Records == 0:
		return fmt.Errorf("the %s driver found nothing that it knows", driver)
	case summary.Rejected > 0:
		log.Warn(fmt.Sprintf("rejected %d; the first: %s", summary.Rejected, summary.FirstRejection))
	}
	log.Info(counts)
	return out.Flush()
}

// whileWanted reads until the work is cancelled or its output fails. It passes rows on before it
// waits for more input, so that a live stream can be watched.
type whileWanted struct {
	ctx context.Context
	in  io.Reader
	out *bufio.Writer
}

func (r whileWanted) Read(p []byte) (int, error) {
	if err := cmp.Or(r.ctx.Err(), r.out.Flush()); err != nil {
		return 0, err
	}
	return r.in.Read(p)
}

func decodeReadings(s *settings.Settings, capture io.Reader, out io.Writer) (summary drivers.Summary, counts string, err error) {
	header, givesIDs := "time,power_dbm,level,state", drivers.GivesIDs(s.Sensor)
	if givesIDs {
		header += ",transmitter,channel,frequency_hz,scan"
	}
	fmt.Fprintln(out, header)
	level, unusable := drivers.SensorLevel(s.Sensor), 0
	summary, err = drivers.DecodeSensor(s.Sensor, capture, func(r device.Reading) {
		var printed string
		if !r.Printed.IsZero() {
			printed = r.Printed.Format("2006-01-02T15:04:05.999999")
		}
		if r.State != device.Good {
			unusable++
		}
		power := device.Optional[float64]{Value: float64(r.Power), Known: r.State != device.Invalid}
		fmt.Fprintf(out, "%s,%s,%s,%s", printed, decimal(power, 3), level, r.State)
		if givesIDs {
			fmt.Fprintf(out, ",%s,%s,%s,%s", export.CSVText(r.Transmitter), export.CSVText(r.Channel), unlessZero(float64(r.Frequency)), unlessZero(float64(r.Scan)))
		}
		fmt.Fprintln(out)
	})
	return summary, fmt.Sprintf("readings: %d, of which clipped or invalid: %d", summary.Records, unusable), err
}

func decodeFixes(s *settings.Settings, capture io.Reader, out io.Writer) (summary drivers.Summary, counts string, err error) {
	fmt.Fprintln(out, "time,lat,lon,alt_msl_m,quality,satellites,hdop,accuracy_m")
	unfixed := 0
	summary, err = drivers.DecodeGNSS(s.GNSS, capture, func(f device.Fix) {
		if !f.Valid() {
			unfixed++
			return
		}
		var utc string
		if f.UTC.Known {
			utc = f.UTC.Value.Format("2006-01-02T15:04:05.000Z")
		}
		fmt.Fprintf(out, "%s,%.9f,%.9f,%s,%s,%s,%s,%s\n", utc, f.Lat, f.Lon,
			decimal(f.AltitudeM, 3), f.Quality, decimal(f.Satellites, 0), decimal(f.HDOP, 2), decimal(f.AccuracyM, 2))
	})
	return summary, fmt.Sprintf("epochs: %d, of which without a fix and left out: %d", summary.Records, unfixed), err
}

func unlessZero(whole float64) string {
	return decimal(device.Optional[float64]{Value: whole, Known: whole != 0}, 0)
}

// decimal is empty for a value that is not known.
func decimal[N int | float64](value device.Optional[N], places int) string {
	if !value.Known {
		return ""
	}
	return strconv.FormatFloat(float64(value.Value), 'f', places, 64)
}
