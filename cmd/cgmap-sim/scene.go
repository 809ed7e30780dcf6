package main

import (
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/model/units"
	"cgmap/sim/bench"
	"cgmap/sim/route"
	"cgmap/sim/trip"
	"cgmap/sim/world"
	"cgmap/storage/format/atomicfile"
	"cgmap/storage/format/picture"
)

func newSceneCommand() *cobra.Command {
	var (
		worldFlags worldFlags
		dir        string
	)
	cmd := &cobra.Command{
		Use:   "scene",
		Short: "Write a simulated world's settings, buildings and truth, and the log of a trip through it",
		Example: `  cgmap-sim scene --seed 7 --dir out/scene
  cgmap fit --config out/scene/cgmap.yaml --measurements out/scene/log.csv --out map.png`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			w, err := worldFlags.world(cmd)
			if err != nil {
				return err
			}
			way, err := worldFlags.route(navigator(w))
			if err != nil {
				return err
			}
			t, err := worldFlags.simulate(w, route.NewVehicle(navigator(w), way))
			if err != nil {
				return err
			}
			path, err := bench.WriteSite(dir, w.Site)
			if err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), path)
			progress := cli.NewProgress(cmd.ErrOrStderr())
			truth, err := w.TraceTruth(cmd.Context(), progress.Report)
			progress.Clear()
			if err != nil {
				return err
			}
			figure := picture.Figure{Title: "Simulated truth", Site: w.Site, Groups: []picture.Group{{Label: picture.PowerLabel(units.Calibrated)}}}
			for layer, heightM := range w.Site.Grid.HeightsM {
				figure.Groups[0].Panels = append(figure.Groups[0].Panels,
					picture.Panel{Title: fmt.Sprintf("%g m above ground", heightM), Values: world.Float32s(truth), Layer: layer})
			}
			start := time.Date(2026, time.January, 1, 12, 0, 0, 0, time.UTC) // fixed, so that a seed gives the same files
			for _, file := range []struct {
				name  string
				write func(io.Writer) error
			}{
				{"truth.csv", func(out io.Writer) error { return world.WriteTruth(out, w.Site.Grid, truth) }},
				{"truth.png", figure.WritePNG},
				{"log.csv", func(out io.Writer) error { return trip.WriteLog(cmd.Context(), out, t, start) }},
			} {
				path := filepath.Join(dir, file.name)
				if err := atomicfile.Write(path, file.write); err != nil {
					return err
				}
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
			return nil
		},
	}
	worldFlags.register(cmd)
	cmd.Flags().StringVar(&dir, "dir", "out/scene", "`folder` to write to")
	return cmd
}
