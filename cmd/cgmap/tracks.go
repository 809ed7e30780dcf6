package main

import (
	"github.com/spf13/cobra"

	"cgmap/internal/measurements"
	"cgmap/internal/track"
)

// registerJoining adds the flags that give positions to a log without any.
func registerJoining(cmd *cobra.Command, j *measurements.Joining) {
	flags := cmd.Flags()
	flags.StringArrayVar(&j.Tracks, "track", nil, "a GPX, NMEA or MAVLink `file` that gives the logs their positions, by time; may be repeated")
	flags.Func("time-offset", "the `time` to add to the logs' times to get the track's, such as -2h or 1.5", func(s string) error {
		offset, err := track.ParseOffset(s)
		j.TimeOffset = &offset
		return err
	})
	flags.Float64Var(&j.MaxGapS, "max-gap-s", 0, "the most `seconds` between two points of a track over which readings are placed (default: to suit the track)")
}
