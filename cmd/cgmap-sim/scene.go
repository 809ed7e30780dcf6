package main

import (
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/sim/bench"
	"cgmap/sim/route"
	"cgmap/storage/format/atomicfile"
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
  cgmap fit --config out/scene/cgmap.yaml --measurements out/scene/log.csv --out map.png
  cgmap-sim scene --sites 2 --sectors 3 --dir out/network
  cgmap-sim scene --hills-m 40 --trees 0.3 --dir out/hills`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			w, err := worldFlags.world(cmd)
			if err != nil {
				return err
			}
			way, err := worldFlags.route(w.Navigator())
			if err != nil {
				return err
			}
			t, err := worldFlags.simulate(w, route.NewVehicle(w.Navigator(), way))
			if err != nil {
				return err
			}
			path, err := bench.WriteSite(dir, w.Site())
			if err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), path)
			progress := cli.NewProgress(cmd.ErrOrStderr())
			truth, err := w.Truth(cmd.Context(), progress.Report)
			progress.Clear()
			if err != nil {
				return err
			}
			start := time.Date(2026, time.January, 1, 12, 0, 0, 0, time.UTC) // fixed, so that a seed gives the same files
			for _, file := range []struct {
				name  string
				write func(io.Writer) error
			}{
				{"truth.csv", truth.WriteCSV},
				{"truth.png", truth.WritePNG},
				{"log.csv", func(out io.Writer) error { return w.WriteLog(cmd.Context(), out, t, start) }},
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
