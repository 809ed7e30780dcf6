package main

import (
	"errors"

	"github.com/spf13/cobra"

	"cgmap/agent/pipeline"
	"cgmap/agent/settings"
	"cgmap/internal/cli"
)

func newRunCommand() *cobra.Command {
	var config string
	cmd := &cobra.Command{
		Use:   "run --config FILE",
		Short: "Measure, store, map and publish, until stopped",
		Long: `Measure, store, map and publish, until stopped.

A restart continues the survey. SIGINT or SIGTERM stores what has been read, and exits with status 0.`,
		Example: "  cgmap run --config rig.yaml",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return runAgent(cmd, config) },
	}
	cmd.Flags().StringVarP(&config, "config", "c", "", "the settings `file`")
	require(cmd, "config")
	return cmd
}

func runAgent(cmd *cobra.Command, config string) error {
	ctx, log := cmd.Context(), logger(cmd)
	s, err := settings.Load(config)
	if err != nil {
		return cli.Usage(err)
	}
	p, err := pipeline.Open(ctx, s, pipeline.Options{Log: log, Software: version})
	switch {
	case err != nil && errors.Is(err, ctx.Err()):
		return nil
	case errors.As(err, new(pipeline.SettingsError)):
		return cli.Usage(err)
	case err != nil:
		return err
	}
	return errors.Join(p.Run(ctx), p.Close())
}
