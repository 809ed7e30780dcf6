package experiment

import (
	"encoding/csv"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"cgmap/model/estimate"
	"cgmap/storage/format/atomicfile"
)

// figure is one way to sum up a condition's fits over the worlds.
type figure struct {
	name, format string
	of           func(paperFit) float64
	over         func([]float64) float64
}

var (
	medianNMSE = figure{"Median NMSE, linear", "%.2f", func(f paperFit) float64 { return f.NMSE }, median}
	meanNMSE   = figure{"Mean NMSE, linear", "%.2f", medianNMSE.of, mean}
	meanRMSE   = figure{"Mean RMSE, dB", "%.1f", func(f paperFit) float64 { return float64(f.RMSE) }, mean}
	coverage   = figure{"Share inside the 90 % interval", "%.2f", func(f paperFit) float64 { return f.Coverage }, mean}
)

func mean(values []float64) float64 { return stat.Mean(values, nil) }

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
}

func (r *PaperResults) value(f figure, c condition) float64 {
	values := make([]float64, len(r.trials))
	for i, t := range r.trials {
		values[i] = f.of(t.fits[c])
	}
	return f.over(values)
}

// WriteTables sums the results up as Markdown tables.
func (r *PaperResults) WriteTables(w io.Writer) error {
	header := []string{"Selection", "Method"}
	for _, count := range r.setup.Cells {
		header = append(header, fmt.Sprintf("%d cells", count))
	}
	for _, f := range []figure{medianNMSE, meanNMSE, meanRMSE, coverage} {
		rows := [][]string{header}
		for _, rule := range selections {
			for _, method := range r.setup.Methods {
				row := []string{string(rule), string(method)}
				for _, count := range r.setup.Cells {
					row = append(row, fmt.Sprintf(f.format, r.value(f, condition{rule, method, count})))
				}
				rows = append(rows, row)
			}
		}
		if err := writeTable(w, fmt.Sprintf("%s, over %d worlds", f.name, len(r.trials)), rows); err != nil {
			return err
		}
	}
	return nil
}

// WriteFiles puts every fit's errors, and the paper's figures, in a folder.
func (r *PaperResults) WriteFiles(dir string) error {
	files := map[string]func(io.Writer) error{
		"fits.csv":        r.writeFits,
		"errors.png":      r.errorCharts().writePNG,
		"maps-type-1.png": r.trials[0].figures[nearScatterers].WritePNG,
		"maps-type-2.png": r.trials[0].figures[atRandom].WritePNG,
	}
	if c := r.convergenceCharts(); len(c[0][0].curves) > 0 {
		files["convergence.png"] = c.writePNG
	}
	return writeFiles(dir, files)
}

func writeFiles(dir string, files map[string]func(io.Writer) error) error {
	for name, write := range files {
		if err := atomicfile.Write(filepath.Join(dir, name), write); err != nil {
			return err
		}
	}
	return nil
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', 5, 64) }

func (r *PaperResults) writeFits(w io.Writer) error {
	rows := [][]string{{"seed", "selection", "method", "cells", "nmse", "rmse_db", "bias_db", "coverage", "cross_validated_rmse_db"}}
	for _, t := range r.trials {
		for _, rule := range selections {
			for _, method := range r.setup.Methods {
				for _, count := range r.setup.Cells {
					f := t.fits[condition{rule, method, count}]
					rows = append(rows, []string{
						strconv.FormatUint(t.seed, 10), string(rule), string(method), strconv.Itoa(count), number(f.NMSE),
						number(float64(f.RMSE)), number(float64(f.Bias)), number(f.Coverage), number(float64(f.model.CrossValidatedRMSE)),
					})
				}
			}
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (r *PaperResults) errorCharts() charts {
	var all charts
	for i, f := range []figure{medianNMSE, meanRMSE} {
		var row []chart
		for _, rule := range selections {
			c := chart{title: fmt.Sprintf("%s, %d worlds", rule, len(r.trials)), x: "Measured cells", y: f.name, logY: i == 0}
			for _, method := range r.setup.Methods {
				line := curve{name: string(method)}
				for _, count := range r.setup.Cells {
					line.add(float64(count), r.value(f, condition{rule, method, count}))
				}
				c.curves = append(c.curves, line)
			}
			row = append(row, c)
		}
		all = append(all, row)
	}
	return all
}

func (r *PaperResults) convergenceCharts() charts {
	var row []chart
	for _, rule := range selections {
		c := chart{title: fmt.Sprintf("%s, %d worlds", rule, len(r.trials)), x: "Progressive round", y: "Median objective", logY: true}
		for _, count := range convergenceCells {
			if line := r.convergence(condition{rule, estimate.Paper, count}); len(line.points) > 0 {
				c.curves = append(c.curves, line)
			}
		}
		row = append(row, c)
	}
	return charts{row}
}

// convergence is the median objective after each round. A fit that has stopped keeps its last value.
func (r *PaperResults) convergence(c condition) curve {
	line := curve{name: fmt.Sprintf("%d cells", c.cells)}
	rounds := 0
	for _, t := range r.trials {
		rounds = max(rounds, len(t.fits[c].model.Objective))
	}
	for round := range rounds {
		after := func(f paperFit) float64 { return f.model.Objective[min(round, len(f.model.Objective)-1)] }
		line.add(float64(round+1), r.value(figure{of: after, over: median}, c))
	}
	return line
}
