package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"cgmap/agent/offline"
	"cgmap/internal/cli"
	"cgmap/model/estimate"
	"cgmap/model/survey"
)

type evalFlags struct {
	measurements measurementFlags
	methods      []string
	evaluation   offline.Evaluation
	csv          bool
	most         uint16
}

func newEvalCommand() *cobra.Command {
	var f evalFlags
	cmd := &cobra.Command{
		Use:   "eval --config FILE --measurements LOG",
		Short: "Compare the methods' hold-out errors on your own measurements",
		Long: `Compare the methods' hold-out errors on your own measurements.

Measured cells are left out of a fit, and predicted from the rest. Neighbouring cells of a track
are alike, so this is done in three ways:

  cells    random cells are left out: the error near the route
  blocks   whole squares are left out: the error in the gaps between its streets
  side     one side of the area is left out, four times over: the error where you did not go

expected_db is the error that the map claimed for the left-out cells: near rmse_db if sigma_db is
honest. in_90 is the share of them inside the 90 % interval, which should be near 0.90.

In a network, the same places are left out for every transmitter. best_right is how often the best
server named for a left-out cell was the strongest measured there, and best_stated the mean
probability that the map gave it: the two are close if that is honest.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&f.methods, "method", nil, "the `names` of the methods to test (default: all that apply; in a network, scatterer and both krigings)")
	flags.IntVar(&f.evaluation.Folds, "folds", 5, "the `number` of fits for each method, of cells and of blocks")
	flags.Float64Var(&f.evaluation.BlockM, "block-m", 40, "the side of a block in `metres`")
	flags.Uint64Var(&f.evaluation.Seed, "seed", 1, "the `number` that decides the folds")
	flags.BoolVar(&f.csv, "csv", false, "print CSV instead of a table")
	registerMostTransmitters(cmd, &f.most)
	f.measurements.register(cmd)
	cmd.MarkFlagsOneRequired("measurements", "db")
	return cmd
}

func (f *evalFlags) run(cmd *cobra.Command) error {
	e := f.evaluation
	if e.Folds < 2 || !(e.BlockM > 0) || math.IsInf(e.BlockM, 0) {
		return cli.Usagef("--folds must be 2 or more, and --block-m above 0")
	}
	progress := cli.NewProgress(cmd.ErrOrStderr())
	defer progress.Clear()
	in, err := f.measurements.load(cmd, progress)
	if err != nil {
		return err
	}
	e.Site, e.Sides, e.Progress = in.Site, true, progress.Report
	if in.Network != nil {
		return f.runNetwork(cmd, e, in, progress)
	}
	for _, name := range f.methods {
		estimator, err := estimate.New(estimate.Method(name), in.Site, estimate.Options{})
		if err != nil {
			return cli.Usage(err)
		}
		e.Methods = append(e.Methods, estimator.Method())
	}
	if e.Methods == nil {
		e.Methods = estimate.Methods(in.Site)
	}
	budget := in.Settings.Estimator.OfflineBudget()
	for _, method := range e.Methods {
		if err := budget.Check(method, in.Site, len(in.Cells)); err != nil {
			return fmt.Errorf("%s: %w", method, err)
		}
	}
	results, err := e.Run(cmd.Context(), survey.Observations(in.Cells))
	if err != nil {
		return err
	}
	progress.Clear()
	if !slices.ContainsFunc(results, func(r offline.Result) bool { return r.HoldOut == offline.Blocks }) {
		logger(cmd).Warn(oneBlock)
	}
	return printResults(cmd.OutOrStdout(), results, f.csv)
}

const oneBlock = "all the cells lie in one block, so no block can be held out: try a smaller --block-m"

func printResults(w io.Writer, results []offline.Result, asCSV bool) error {
	text := "hold_out\tmethod\tcells\trmse_db\tbias_db\tnmse\tin_90\texpected_db\n"
	for _, r := range results {
		text += fmt.Sprintf("%s\t%s\t%d\t%.2f\t%.2f\t%.3g\t%.2f\t%.2f\n", r.HoldOut, r.Method, r.Cells, r.RMSE, r.Bias, r.NMSE, r.Coverage, r.Expected)
	}
	return printTable(w, text, asCSV)
}

// printTable takes lines of fields that are separated by tabs.
func printTable(w io.Writer, text string, asCSV bool) error {
	if asCSV {
		_, err := io.WriteString(w, strings.ReplaceAll(text, "\t", ","))
		return err
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(table, text); err != nil {
		return err
	}
	return table.Flush()
}
