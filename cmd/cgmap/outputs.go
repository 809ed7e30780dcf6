package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"cgmap/internal/results"
	"cgmap/storage/format/atomicfile"
	"cgmap/storage/format/export"
)

// outputFlags say what to write, and where.
type outputFlags struct {
	what  string
	paths []string
	most  uint16
}

// outputs are checked outputFlags.
type outputs struct {
	what    export.What
	paths   []string
	formats []export.Format
}

func (f *outputFlags) register(cmd *cobra.Command, parts string) {
	cmd.Flags().StringArrayVarP(&f.paths, "out", "o", nil,
		"the `file` to write, in the format of its extension, or - for CSV on standard output; may be repeated")
	cmd.Flags().StringVar(&f.what, "what", string(export.Map), "the `part` to write: "+parts)
	registerMostTransmitters(cmd, &f.most)
	require(cmd, "out")
}

func registerMostTransmitters(cmd *cobra.Command, most *uint16) {
	cmd.Flags().Uint16Var(most, "max-transmitters", 0, fmt.Sprintf(
		"the `number` of a network's transmitters to map, the listed and best measured first (default: %d, or all the listed)", results.DefaultMostTransmitters))
}

// check finds mistakes before any work is done.
func (f *outputFlags) check(inputs ...string) (outputs, error) {
	what, err := export.ParseWhat(f.what)
	if err != nil {
		return outputs{}, err
	}
	o := outputs{what: what, paths: f.paths}
	for _, path := range f.paths {
		format := export.CSV
		if path != standardStream {
			if format, err = what.FormatOf(path); err != nil {
				return outputs{}, err
			}
		}
		o.formats = append(o.formats, format)
	}
	return o, o.checkDistinctFrom(inputs...)
}

// checkDistinctFrom fails if an output would replace one of the inputs.
func (o outputs) checkDistinctFrom(inputs ...string) error {
	for _, path := range o.paths {
		if slices.ContainsFunc(inputs, func(input string) bool { return sameFile(path, input) }) {
			return fmt.Errorf("--out %s would replace an input: choose another name", path)
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func (o outputs) write(cmd *cobra.Command, s export.Survey, log *slog.Logger) error {
	for i, path := range o.paths {
		write := func(w io.Writer) error { return s.Write(cancellable{cmd.Context(), w}, o.what, o.formats[i]) }
		if err := writeOutput(cmd, path, log, write); err != nil {
			return err
		}
	}
	return nil
}

func writeOutput(cmd *cobra.Command, path string, log *slog.Logger, write func(io.Writer) error) error {
	if path == standardStream {
		return write(cmd.OutOrStdout())
	}
	if err := atomicfile.Write(path, write); err != nil {
		return err
	}
	log.Info("wrote " + path)
	return nil
}

// cancellable lets a signal stop a long export.
type cancellable struct {
	ctx context.Context
	w   io.Writer
}

func (c cancellable) Write(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.w.Write(p)
}
