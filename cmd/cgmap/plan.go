package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/internal/measurements"
	"cgmap/internal/results"
	"cgmap/model/geo"
	"cgmap/model/plan"
	"cgmap/storage/format/mission"
)

type planFlags struct {
	measurements measurementFlags
	outputs      []string
	points       int
	budgetM      float64
	start        []float64
	closed       bool
	clearanceM   float64
	findSourceM  float64
	keepOut      []string
	heightsM     []float64
	autopilot    string
}

func newPlanCommand() *cobra.Command {
	var f planFlags
	cmd := &cobra.Command{
		Use:   "plan --config FILE [--measurements LOG | --db FILE] (--points N | --budget-m M --start LAT,LON) --out FILE",
		Short: "Choose where to measure next",
		Long: `Choose the cells that most reduce the expected error of the whole map, and a short way through them.

A plan is advice for a person to review. A flight follows the terrain and clears the trees if the
settings give them. It knows nothing of wires, roads or airspace.`,
		Example: `  cgmap plan --config site.yaml --points 20 --out stops.gpx --out stops.png
  cgmap plan --config site.yaml --db survey.db --budget-m 1500 --start 47.0001,8.0001 --return --out next.plan`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&f.outputs, "out", "o", nil,
		"the `file` to write: .csv, .gpx, .geojson, .plan, .waypoints or .png, or - for CSV on standard output; may be repeated")
	flags.IntVar(&f.points, "points", 0, "the `number` of cells to measure")
	flags.Float64Var(&f.budgetM, "budget-m", 0, "plan a route of at most so many `metres` instead")
	flags.Float64SliceVar(&f.start, "start", nil, "where the route begins, as `lat,lon`")
	flags.BoolVar(&f.closed, "return", false, "end where the route began")
	flags.Float64Var(&f.clearanceM, "clearance-m", 0, "how many `metres` a flight keeps from buildings and trees (default: that of the settings, or 5)")
	flags.Float64Var(&f.findSourceM, "find-source-m", 0, "aim at finding the transmitter, unless it is known to within these `metres` (default: as in the settings)")
	flags.StringArrayVar(&f.keepOut, "keep-out", nil, "a GeoJSON `file` of polygons to stay out of, besides those of the settings; may be repeated")
	flags.Float64SliceVar(&f.heightsM, "height-m", nil, "the `heights` of the layers to measure in (default: those above 5 m, or else the lowest)")
	flags.StringVar(&f.autopilot, "autopilot", "", "the `firmware` that a .plan is for, ardupilot or px4; without it QGroundControl warns on uploading")
	flags.Lookup("start").DefValue, flags.Lookup("height-m").DefValue = "", ""
	f.measurements.register(cmd)
	require(cmd, "out")
	cmd.MarkFlagsOneRequired("points", "budget-m")
	cmd.MarkFlagsMutuallyExclusive("points", "budget-m")
	return cmd
}

// check finds mistakes before any work is done.
func (f *planFlags) check(cmd *cobra.Command) (trip plan.Trip, formats []mission.Format, err error) {
	trip.Return = f.closed
	if f.start != nil {
		if len(f.start) != 2 || !(geo.LatLon{Lat: f.start[0], Lon: f.start[1]}).Valid() {
			return trip, nil, errors.New("--start must be a latitude and a longitude in degrees, such as 47.0001,8.0001")
		}
		trip.Start = &geo.LatLon{Lat: f.start[0], Lon: f.start[1]}
	}
	switch budget := cmd.Flags().Changed("budget-m"); {
	case !budget && (f.points < 1 || f.points > plan.MaxStops):
		return trip, nil, fmt.Errorf("--points must be from 1 to %d", plan.MaxStops)
	case budget && !(f.budgetM > 0 && f.budgetM <= 1e6):
		return trip, nil, errors.New("--budget-m must be above 0 and at most 1000000")
	case budget && trip.Start == nil:
		return trip, nil, errors.New("--budget-m needs --start LAT,LON")
	}
	for _, path := range f.outputs {
		format := mission.CSV
		if path != standardStream {
			if format, err = mission.FormatOf(path); err != nil {
				return trip, nil, err
			}
		}
		formats = append(formats, format)
	}
	return trip, formats, nil
}

// rules are those of the settings, amended by the flags.
func (f *planFlags) rules(cmd *cobra.Command, in measurements.Survey) (plan.Rules, error) {
	inputs := slices.Concat(f.measurements.Inputs(), in.Settings.SiteFiles(), []string{in.Settings.Planning.KeepOut}, f.keepOut)
	if err := (outputs{paths: f.outputs}).checkDistinctFrom(inputs...); err != nil {
		return plan.Rules{}, err
	}
	rules, err := in.Settings.PlanRules()
	if err != nil {
		return rules, err
	}
	if cmd.Flags().Changed("clearance-m") {
		rules.ClearanceM = f.clearanceM
	}
	if cmd.Flags().Changed("find-source-m") {
		rules.FindSourceM = f.findSourceM
	}
	if f.heightsM != nil {
		rules.HeightsM = f.heightsM
	}
	for _, path := range f.keepOut {
		zones, err := mission.LoadKeepOut(path)
		if err != nil {
			return rules, fmt.Errorf("--keep-out: %w", err)
		}
		rules.KeepOut = append(rules.KeepOut, zones...)
	}
	return rules, nil
}

func (f *planFlags) run(cmd *cobra.Command) error {
	trip, formats, err := f.check(cmd)
	if err != nil {
		return cli.Usage(err)
	}
	firmware, err := mission.ParseFirmware(f.autopilot)
	if err != nil {
		return cli.Usage(err)
	}
	progress := cli.NewProgress(cmd.ErrOrStderr())
	defer progress.Clear()
	in, err := f.measurements.load(cmd, progress)
	if err != nil {
		return err
	}
	rules, err := f.rules(cmd, in)
	if err != nil {
		return cli.Usage(err)
	}
	planner, err := plan.New(in.Site, rules)
	if err != nil {
		return cli.Usage(err)
	}
	planner.Progress = progress.Report
	log := cli.NewLogger(progress, logLevel(cmd))
	fitter := results.Fitter{Log: log, Progress: progress.Report, Budget: in.Settings.Estimator.OfflineBudget()}
	known, err := fitter.Learn(cmd.Context(), in.Site, in.Cells, in.Network)
	if err != nil {
		return err
	}
	if rules.FindSourceM > 0 {
		log.Info(planner.Aim(known))
	}
	m := mission.Mission{
		Name: in.Settings.Survey, GroundM: in.Settings.Measuring.GroundAltitudeM, Firmware: firmware,
		Site: in.Site, KeepOut: rules.KeepOut, Measured: known.Measured, Map: known.Map,
	}
	if f.budgetM > 0 {
		m.Plan, err = planner.Route(cmd.Context(), known, f.budgetM, trip)
	} else {
		m.Plan, err = planner.Points(cmd.Context(), known, f.points, trip)
	}
	if err != nil {
		return err
	}
	if err := m.Check(formats...); err != nil {
		return cli.Usage(err)
	}
	log.Info("planned " + m.Summary())
	for _, warning := range m.Warnings(formats, f.budgetM) {
		log.Warn(warning)
	}
	for i, path := range f.outputs {
		if err := writeOutput(cmd, path, log, func(w io.Writer) error { return m.Write(w, formats[i]) }); err != nil {
			return err
		}
	}
	return nil
}
