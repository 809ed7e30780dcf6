package main

import (
	"github.com/spf13/cobra"

	"cgmap/sim/trip"
	"cgmap/sim/world"
)

// networkFlags describe a simulated network, and the receiver that surveys it.
type networkFlags struct {
	layout  world.Layout
	scanner trip.Scanner
}

func registerLayout(cmd *cobra.Command, layout *world.Layout, sites int) {
	cmd.Flags().IntVar(&layout.Sites, "sites", sites, "masts of a network; 0 keeps the scene's own transmitter")
	cmd.Flags().IntVar(&layout.Sectors, "sectors", 3, "transmitters on each of those masts; a single one is isotropic")
}

func (f *networkFlags) register(cmd *cobra.Command) {
	registerLayout(cmd, &f.layout, 0)
	flags := cmd.Flags()
	f.scanner = trip.DefaultScanner()
	flags.BoolVar(&f.layout.Tuned, "tuned", false, "measure each transmitter on a frequency of its own, in place of scanning for ids")
	flags.Float64Var((*float64)(&f.scanner.Sensitivity), "sensitivity-dbm", float64(f.scanner.Sensitivity), "the weakest level that the scanner hears")
	flags.Float64Var((*float64)(&f.scanner.DynamicRangeDB), "dynamic-range-db", float64(f.scanner.DynamicRangeDB), "how far below a channel's strongest the scanner hears")
}

// receiver is nil for a tuned instrument.
func (f *networkFlags) receiver() *trip.Scanner {
	if f.layout.Tuned {
		return nil
	}
	return &f.scanner
}
