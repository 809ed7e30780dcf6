package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"cgmap/agent/collect"
	"cgmap/agent/control"
	"cgmap/agent/mqttconn"
	"cgmap/agent/refit"
	"cgmap/agent/web"
	"cgmap/agent/wire"
	"cgmap/internal/cli"
	"cgmap/storage/store"
)

// collectorPage differs from a rig's default, so that both can run on one computer.
const collectorPage = "127.0.0.1:8081"

type collectFlags struct {
	collect.Options
	broker mqttconn.Config
	db     string
	page   pageFlags
}

func newCollectCommand() *cobra.Command {
	var f collectFlags
	cmd := &cobra.Command{
		Use:   "collect --broker URL --db FILE",
		Short: "Merge the rigs of each survey into one map, at the control centre",
		Long: `Merge the rigs of each survey into one map, at the control centre.

It runs until stopped, and then prints each rig's readings and calibration offset as CSV.
"cgmap export" reads its database, also while it runs.`,
		Example: "  cgmap collect --broker tcp://127.0.0.1:1883 --db centre.db",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.broker.Broker, "broker", "", "the broker's `URL`: tcp://, tls://, ws:// or wss://")
	flags.StringVar(&f.db, "db", "", "the database `file`, created if need be")
	flags.StringSliceVar(&f.Surveys, "survey", nil, "collect only the surveys with these `names` (default: all)")
	flags.StringVar(&f.Prefix, "prefix", wire.DefaultPrefix, "the first `levels` of the rigs' topics")
	flags.StringVar(&f.Reference, "reference", "", "the `device` that the others are calibrated against (default: the median rig)")
	flags.Float64Var(&f.CPUShare, "cpu-share", 0.5, "the `part` of one core that each survey's fits may use")
	flags.IntVar(&f.MemoryMB, "memory-mb", collect.DefaultMemoryMB, "the `megabytes` of memory that the fits of all surveys may use between them")
	flags.StringVar(&f.ClientID, "client-id", "", "the MQTT client's `name` (default: a random one)")
	flags.StringVar(&f.broker.Username, "username", "", "the user's `name` at the broker")
	flags.StringVar(&f.broker.PasswordFile, "password-file", "", "a `file` that holds the password")
	flags.StringVar(&f.broker.PasswordEnv, "password-env", "", "an environment `variable` that holds the password")
	flags.StringVar(&f.broker.CAFile, "ca-file", "", "the PEM `file` of the authority behind the broker's certificate (default: the system's)")
	flags.StringVar(&f.broker.CertFile, "cert-file", "", "the PEM `file` of a client certificate")
	flags.StringVar(&f.broker.KeyFile, "key-file", "", "the PEM `file` of its key")
	f.page.register(cmd, collectorPage, `, or "off"`)
	require(cmd, "broker", "db")
	return cmd
}

func (f *collectFlags) check() (err error) {
	for _, name := range f.Surveys {
		if err := wire.CheckName(name); err != nil {
			return fmt.Errorf("--survey %q %w", name, err)
		}
	}
	if err := wire.CheckPrefix(f.Prefix); err != nil {
		return fmt.Errorf("--prefix %w", err)
	}
	if !(f.CPUShare > 0 && f.CPUShare <= 1) {
		return errors.New("--cpu-share must be above 0 and at most 1")
	}
	if f.MemoryMB < refit.MinBudgetMB || f.MemoryMB > refit.MaxBudgetMB {
		return fmt.Errorf("--memory-mb must be from %d to %d", refit.MinBudgetMB, refit.MaxBudgetMB)
	}
	if err := f.page.check(); err != nil && f.page.Listen != "off" {
		return err
	}
	f.Dialer, err = mqttconn.NewDialer(f.broker)
	if bad, ok := errors.AsType[*mqttconn.ConfigError](err); ok {
		return refuseFlag(bad.Key, bad.Err)
	}
	return err
}

// refuseFlag blames the flag that stands for a key of the settings.
func refuseFlag(key string, cause error) error {
	return fmt.Errorf("--%s: %w", strings.ReplaceAll(key, "_", "-"), cause)
}

func (f *collectFlags) run(cmd *cobra.Command) error {
	if err := f.check(); err != nil {
		return cli.Usage(err)
	}
	f.Log = logger(cmd)
	db, err := store.Open(f.db, store.Options{})
	if errors.Is(err, store.ErrNotDatabase) || errors.Is(err, store.ErrNewer) {
		return cli.Usage(err)
	} else if err != nil {
		return err
	}
	defer db.Close()
	if damage := db.Damage(); damage != nil {
		f.Log.Warn(damage.String())
	}
	collector, err := collect.New(db, f.Options)
	if errors.Is(err, store.ErrContradiction) {
		return cli.Usage(err)
	} else if err != nil {
		return err
	}
	socket, err := control.Serve(f.db, db, nil)
	if err != nil {
		f.Log.Warn(err.Error())
	}
	defer socket.Close()
	if f.page.Listen != "off" {
		source := web.ForCollector(collector)
		page, err := f.page.serve(web.Options{Source: source, Health: web.CollectorHealth(source), Log: f.Log})
		if err != nil {
			return cli.Usage(err)
		}
		defer page.Close()
		f.Log.Info("serving " + page.URL())
	}
	err = collector.Run(cmd.Context())
	return errors.Join(err, collector.State().WriteRigs(cmd.OutOrStdout()))
}
