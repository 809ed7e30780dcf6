package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"cgmap/agent/collect"
	"cgmap/agent/control"
	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/internal/cli"
	"cgmap/storage/store"
)

type collectFlags struct {
	collect.Options
	broker mqttconn.Config
	db     string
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
	flags.StringVar(&f.broker.ClientID, "client-id", "", "the MQTT client's `name` (default: a random one)")
	flags.StringVar(&f.broker.Username, "username", "", "the user's `name` at the broker")
	flags.StringVar(&f.broker.PasswordFile, "password-file", "", "a `file` that holds the password")
	flags.StringVar(&f.broker.PasswordEnv, "password-env", "", "an environment `variable` that holds the password")
	flags.StringVar(&f.broker.CAFile, "ca-file", "", "the PEM `file` of the authority behind the broker's certificate (default: the system's)")
	flags.StringVar(&f.broker.CertFile, "cert-file", "", "the PEM `file` of a client certificate")
	flags.StringVar(&f.broker.KeyFile, "key-file", "", "the PEM `file` of its key")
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
	f.Dialer, err = mqttconn.NewDialer(f.broker)
	if bad, ok := errors.AsType[*mqttconn.ConfigError](err); ok {
		return fmt.Errorf("--%s: %w", strings.ReplaceAll(bad.Key, "_", "-"), bad.Err)
	}
	return err
}

func (f *collectFlags) run(cmd *cobra.Command) error {
	if err := f.check(); err != nil {
		return cli.Usage(err)
	}
	f.Log = logger(cmd)
	db, err := store.Open(f.db, store.Options{})
	if err != nil {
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
	err = collector.Run(cmd.Context())
	return errors.Join(err, collector.State().WriteRigs(cmd.OutOrStdout()))
}
