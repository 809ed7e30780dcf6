package main

import (
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/model/estimate"
	"cgmap/model/site"
	"cgmap/model/units"
	"cgmap/sim/experiment"
	"cgmap/sim/world"
)

func newExperimentCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "experiment",
		Short: "Run a study of the estimators on simulated worlds",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newPaperExperimentCommand(), newStopsExperimentCommand(), newFollowingExperimentCommand())
	return cmd
}

// study holds the flags that every experiment has.
type study struct {
	worlds experiment.Worlds
	out    string
}

type studyResults interface {
	WriteTables(io.Writer) error
	WriteFiles(dir string) error
}

func (s *study) addFlags(cmd *cobra.Command, out string) {
	cmd.Flags().IntVar(&s.worlds.Count, "worlds", 20, "how many worlds to run")
	cmd.Flags().Uint64Var(&s.worlds.FirstSeed, "seed", 1, "the first world's seed")
	cmd.Flags().StringVar(&s.out, "out", out, "the `folder` for pictures and CSV files")
}

// run carries a study out on the paper's scene, with layers at these heights, and writes its results.
func (s *study) run(cmd *cobra.Command, heightsM []float64, carryOut func(experiment.Worlds) (studyResults, error)) error {
	const mostWorlds = 10000
	if s.worlds.Count < 1 || s.worlds.Count > mostWorlds {
		return cli.Usagef("--worlds must be from 1 to %d, not %d", mostWorlds, s.worlds.Count)
	}
	bar := cli.NewProgress(cmd.ErrOrStderr())
	s.worlds.Progress = bar.Report
	s.worlds.Site = func(seed uint64) site.Site { return world.PaperSite(seed, heightsM...) }
	results, err := carryOut(s.worlds)
	bar.Clear()
	if err != nil {
		return err
	}
	if err := results.WriteTables(cmd.OutOrStdout()); err != nil {
		return err
	}
	if err := results.WriteFiles(s.out); err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.ErrOrStderr(), "Pictures and CSV files are in %s\n", s.out)
	return err
}

func newPaperExperimentCommand() *cobra.Command {
	var (
		s     study
		setup experiment.Paper
		names []string
	)
	cmd := &cobra.Command{
		Use:   "paper",
		Short: "Reproduce the paper's comparison of methods",
		Long: `Each method reconstructs each world from a few cells, chosen close to buildings (Type I)
or at random (Type II), and is scored on the others. Tables go to standard output.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			for _, name := range names {
				method, err := estimate.ParseMethod(name)
				if err != nil {
					return cli.Usage(err)
				}
				setup.Methods = append(setup.Methods, method)
			}
			setup.Cells = slices.Compact(slices.Sorted(slices.Values(setup.Cells)))
			if len(names) == 0 || len(setup.Cells) == 0 || setup.Cells[0] < 1 {
				return cli.Usagef("give at least one method, and numbers of --cells from 1 up")
			}
			return s.run(cmd, nil, func(w experiment.Worlds) (studyResults, error) {
				setup.Worlds = w
				return setup.Run(cmd.Context())
			})
		},
	}
	s.addFlags(cmd, "out/experiment")
	cmd.Flags().StringSliceVar(&names, "methods", []string{"paper", "kpsm", "issm", "kriging"}, "the methods to compare")
	cmd.Flags().IntSliceVar(&setup.Cells, "cells", []int{10, 20, 30, 50, 100}, "the numbers of measured cells")
	return cmd
}

func newStopsExperimentCommand() *cobra.Command {
	var setup experiment.Stops
	cmd := &cobra.Command{
		Use:   "stops SCENE...",
		Short: "Compare planned cells with random ones, on maps that are known in full",
		Long:  "Each scene is a folder with site.yaml, and truth.csv: a measurement log with a row for every cell.",
		Args:  cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, scenes []string) error {
			if setup.Cells < 1 || setup.Draws < 1 {
				return cli.Usagef("--cells and --draws must be at least 1")
			}
			bar := cli.NewProgress(cmd.ErrOrStderr())
			setup.Scenes, setup.Progress = scenes, bar.Report
			results, err := setup.Run(cmd.Context())
			bar.Clear()
			if err != nil {
				return err
			}
			return results.WriteTables(cmd.OutOrStdout())
		},
	}
	cmd.Flags().IntVar(&setup.Cells, "cells", 20, "how many cells are measured")
	cmd.Flags().IntVar(&setup.Draws, "draws", 20, "how many random choices to average, for each scene")
	return cmd
}

func newFollowingExperimentCommand() *cobra.Command {
	var (
		s         study
		setup     experiment.Following
		heightM   float64
		targetsDB []float64
	)
	cmd := &cobra.Command{
		Use:   "following",
		Short: "Compare following the on-board suggestions with lawnmower surveys, and test the decision to stop",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			setup.Lines = slices.Compact(slices.Sorted(slices.Values(setup.Lines)))
			if len(setup.Lines) == 0 || setup.Lines[0] < 1 || !(heightM >= 0 && heightM <= 1000) {
				return cli.Usagef("--lines must be from 1 up, and --height-m from 0 to 1000")
			}
			for _, db := range targetsDB {
				setup.Targets = append(setup.Targets, units.DB(db))
			}
			return s.run(cmd, []float64{heightM}, func(w experiment.Worlds) (studyResults, error) {
				setup.Worlds = w
				return setup.Run(cmd.Context())
			})
		},
	}
	s.addFlags(cmd, "out/following")
	cmd.Flags().IntSliceVar(&setup.Lines, "lines", []int{3, 4, 6, 10}, "the number of lines of each lawnmower survey")
	cmd.Flags().Float64SliceVar(&targetsDB, "targets-db", []float64{6, 5, 4.5, 4, 3.5, 3}, "the target errors")
	cmd.Flags().Float64Var(&heightM, "height-m", 1.5, "the layer's height; above 5 m it is flown")
	return cmd
}
