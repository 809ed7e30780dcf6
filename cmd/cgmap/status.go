package main

import (
	"encoding/json"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"cgmap/agent/control"
	"cgmap/agent/monitor"
	"cgmap/agent/settings"
	"cgmap/agent/wire"
	"cgmap/internal/cli"
)

type statusFlags struct {
	config, db string
	asJSON     bool
}

func newStatusCommand() *cobra.Command {
	var f statusFlags
	cmd := &cobra.Command{
		Use:   "status (--config FILE | --db FILE)",
		Short: "Show how a running rig is doing, or what its database holds",
		Example: `  cgmap status --config rig.yaml
  cgmap status --db survey.db --json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.config, "config", "c", "", "the rig's settings, a YAML `file`")
	flags.StringVar(&f.db, "db", "", "the database `file`, in place of the one that the settings name")
	flags.BoolVar(&f.asJSON, "json", false, "write JSON: for a running rig, its status message")
	cmd.MarkFlagsOneRequired("config", "db")
	return cmd
}

func (f *statusFlags) run(cmd *cobra.Command) error {
	if f.db == "" {
		s, err := settings.Load(f.config)
		if err != nil {
			return cli.Usage(err)
		}
		f.db = s.Storage.Path
	}
	status, err := control.Status(cmd.Context(), f.db)
	switch {
	case errors.Is(err, control.ErrNoRig):
		return f.showStored(cmd)
	case err != nil:
		return err
	case f.asJSON || status.Report == nil:
		return indentedJSON(cmd.OutOrStdout()).Encode(status)
	}
	return monitor.WriteStatus(cmd.OutOrStdout(), status)
}

func (f *statusFlags) showStored(cmd *cobra.Command) error {
	db, err := control.OpenReadOnly(cmd.Context(), f.db)
	if err != nil {
		return err
	}
	defer db.Close()
	if damage := db.Damage(); damage != nil {
		logger(cmd).Warn(damage.String())
	}
	surveys, err := monitor.Summarise(db)
	if err != nil {
		return err
	}
	if !f.asJSON {
		return monitor.WriteStored(cmd.OutOrStdout(), surveys)
	}
	return indentedJSON(cmd.OutOrStdout()).Encode(struct {
		Version int              `json:"version"`
		Online  bool             `json:"online"`
		Surveys []monitor.Stored `json:"surveys"`
	}{Version: wire.Version, Surveys: surveys})
}

func indentedJSON(w io.Writer) *json.Encoder {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder
}
