package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/sim/bench"
	"cgmap/sim/faults"
	"cgmap/sim/field"
	"cgmap/sim/instrument"
)

// fieldFlags describe the instruments, the broker and the faults.
type fieldFlags struct {
	field.Options
	faults []string
}

func (f *fieldFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Bench.Dir, "dir", defaultDir, "`folder` for the ports and for cgmap's settings, which are overwritten")
	flags.Float64Var(&f.Bench.Speed, "speed", 1, "simulated seconds in a real second")
	wiring := func(w *bench.Wiring, kind instrument.Kind, model string) {
		name := string(kind)
		flags.StringVar(&w.Model, name, model, "`model` to emulate: "+strings.Join(instrument.Names(kind), ", "))
		flags.StringVar(&w.Port, name+"-port", "", "`link`: pty, tcp, udp, pty:PATH, tcp://HOST:PORT, udp://HOST:PORT or a serial device (default: the model's usual kind)")
		flags.IntVar(&w.Baud, name+"-baud", 0, "`rate` of a serial device (default: the model's)")
	}
	wiring(&f.Bench.Sensor, instrument.Sensor, "line")
	wiring(&f.Bench.GNSS, instrument.Receiver, "nmea")
	flags.Lookup("sensor").Usage += "; a network has line-ids by default"
	flags.StringVar(&f.Broker, "broker", field.Embedded, "embedded, none, or the `URL` of another broker")
	flags.StringVar(&f.BrokerListen, "broker-listen", "127.0.0.1:0", "`host:port` of the embedded broker; port 0 picks a free one")
	flags.StringVar(&f.Settings.Device, "device", "sim", "the rig's `name` in the settings")
	flags.StringVar(&f.Settings.Survey, "survey", "", "the survey's `name` in the settings")
	flags.StringVar(&f.Settings.Web, "web", "", "`host:port` of the live page in the settings")
	flags.StringArrayVar(&f.faults, "fault", nil, "inject `KIND[,at=5s][,for=5s][,every=30s]`; repeatable; kinds: "+strings.Join(faults.Kinds(), ", "))
	flags.StringVar(&f.Agent, "agent", "", "run the cgmap `binary` too, which the faults of the computer and its disk need")
	flags.BoolVar(&f.NoWait, "no-wait", false, "set off at once, without waiting until the instruments are read")
	flags.BoolVar(&f.Stay, "stay", false, "stay parked after the trip, with the broker up, until interrupted")
}

// sensorTunes reports whether the sensor tells transmitters apart by their frequencies.
func (f *fieldFlags) sensorTunes() bool {
	model, err := instrument.Lookup(instrument.Sensor, f.Bench.Sensor.Model)
	return err == nil && model.Carries == instrument.CarriesFrequencies
}

// open starts the field and prints how to reach it.
func (f *fieldFlags) open(cmd *cobra.Command) (*field.Field, error) {
	for _, text := range f.faults {
		fault, err := faults.Parse(text)
		if err != nil {
			return nil, cli.Usage(err)
		}
		f.Faults = append(f.Faults, fault)
	}
	if place := f.Settings.Site; place != nil && place.Transmitter != nil {
		f.Bench.Frequency = place.Transmitter.Frequency
	}
	if f.Bench.Network && !cmd.Flags().Changed("sensor") {
		f.Bench.Sensor.Model = ""
	}
	if err := f.Validate(); err != nil {
		return nil, cli.Usage(err)
	}
	f.AgentLog = cmd.ErrOrStderr()
	opened, err := field.Open(f.Options)
	if err != nil {
		return nil, err
	}
	out := cmd.OutOrStdout()
	fmt.Fprintf(out, "sensor    %s\ngnss      %s\n", opened.Bench.Sensor.Port(), opened.Bench.GNSS.Port())
	if opened.BrokerURL != "" {
		fmt.Fprintf(out, "broker    %s\n", opened.BrokerURL)
	}
	fmt.Fprintf(out, "settings  %s\n", opened.SettingsPath)
	if f.Agent != "" {
		return opened, nil
	}
	logger(cmd).Info("start the agent with: cgmap run --config " + opened.SettingsPath)
	if database := filepath.Join(f.Bench.Dir, bench.DatabaseFile); exists(database) {
		logger(cmd).Info("the agent will continue an earlier survey; remove it for a fresh one", "file", database)
	}
	return opened, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
