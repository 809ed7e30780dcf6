package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"cgmap/agent/offline"
	"cgmap/internal/cli"
	"cgmap/internal/measurements"
	"cgmap/internal/results"
	"cgmap/model/estimate"
	"cgmap/model/network"
	"cgmap/model/score"
	"cgmap/storage/format/export"
)

func (f *evalFlags) runNetwork(cmd *cobra.Command, e offline.Evaluation, in measurements.Survey, progress *cli.Progress) error {
	for _, name := range f.methods {
		method, err := estimate.ParseMethod(name)
		if err != nil {
			return cli.Usage(err)
		}
		e.Methods = append(e.Methods, method)
	}
	if e.Methods == nil {
		e.Methods = results.NetworkMethods(in.Network)
	}
	fitter := offlineFitter(in, f.most, cli.NewLogger(progress, logLevel(cmd)), progress)
	all, err := fitter.Evaluate(cmd.Context(), e, in.Network)
	if err != nil {
		return err
	}
	progress.Clear()
	if !slices.ContainsFunc(all, func(r results.NetworkResult) bool { return r.HoldOut == offline.Blocks }) {
		logger(cmd).Warn(oneBlock)
	}
	if err := printNetworkResults(cmd.OutOrStdout(), in.Network, all, f.csv); err != nil || f.csv {
		return err
	}
	return printReliability(cmd.OutOrStdout(), all)
}

func printNetworkResults(w io.Writer, n *network.Survey, all []results.NetworkResult, asCSV bool) error {
	var text strings.Builder
	text.WriteString("hold_out\tmethod\ttransmitter\tcells\trmse_db\tbias_db\tnmse\tin_90\tbest_cells\tbest_stated\tbest_right\texpected_db\n")
	for _, r := range all {
		row := func(id string, s *results.Scores) {
			e, best := s.Levels.Errors(), s.Best.Overall()
			if e.Cells+best.Cells == 0 {
				return
			}
			levels, servers, expected := "\t\t\t", "\t", ""
			if e.Cells > 0 {
				levels = fmt.Sprintf("%.2f\t%.2f\t%.3g\t%.2f", e.RMSE, e.Bias, e.NMSE, e.Coverage)
				expected = fmt.Sprintf("%.2f", e.Expected)
			}
			if best.Cells > 0 {
				servers = fmt.Sprintf("%.2f\t%.2f", best.Stated, best.Right)
			}
			fmt.Fprintf(&text, "%s\t%s\t%s\t%d\t%s\t%d\t%s\t%s\n", r.HoldOut, r.Method, id, e.Cells, levels, best.Cells, servers, expected)
		}
		row("(all)", &r.All)
		for i, t := range n.Transmitters {
			row(export.CSVText(t.ID), &r.ByTransmitter[i])
		}
	}
	return printTable(w, text.String(), asCSV)
}

func printReliability(w io.Writer, all []results.NetworkResult) error {
	var text strings.Builder
	text.WriteString("\nhold_out\tmethod\tprobability\tbest_cells\tbest_stated\tbest_right\n")
	for _, r := range all {
		for _, o := range append([]score.Outcomes{r.All.Best.Overall()}, r.All.Best.ByProbability()...) {
			fmt.Fprintf(&text, "%s\t%s\t%g to %g\t%d\t%.2f\t%.2f\n", r.HoldOut, r.Method, o.From, o.To, o.Cells, o.Stated, o.Right)
		}
	}
	return printTable(w, text.String(), false)
}
