package main

import (
	"context"
	"errors"
	"log/slog"
	"sync"

	"github.com/spf13/cobra"

	"cgmap/agent/control"
	"cgmap/agent/monitor"
	"cgmap/agent/pipeline"
	"cgmap/agent/settings"
	"cgmap/agent/web"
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

// loadRig reads a rig's settings, with the checks that only the web server can make.
func loadRig(config string) (*settings.Settings, error) {
	s, err := settings.Load(config)
	if err != nil {
		return nil, cli.Usage(err)
	}
	if s.Web != nil {
		err = cli.Usage(asSettingsError(s, web.Config(*s.Web).Check()))
	}
	return s, err
}

func asSettingsError(s *settings.Settings, err error) error {
	if bad, ok := errors.AsType[*web.ConfigError](err); ok {
		return s.Refuse("web."+bad.Key, bad.Err)
	}
	return err
}

func runAgent(cmd *cobra.Command, config string) error {
	ctx, log := cmd.Context(), logger(cmd)
	s, err := loadRig(config)
	if err != nil {
		return err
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
	return errors.Join(serveAgent(ctx, s, p, log), p.Close())
}

// serveAgent runs the pipeline, with everything that looks into it.
func serveAgent(ctx context.Context, s *settings.Settings, p *pipeline.Pipeline, log *slog.Logger) error {
	socket, err := control.Serve(s.Storage.Path, p.DB(), p.Status)
	if err != nil {
		log.Warn(err.Error())
	}
	defer socket.Close()
	if s.Web != nil {
		page, err := web.Start(web.Config(*s.Web), web.Options{
			Source: web.ForRig(p), Health: monitor.Health(p.Status), Metrics: monitor.Metrics(p.Status),
			Basemap: s, Log: log,
		})
		if err != nil {
			// Not wrong usage, after which systemd gives up: at boot the address may be yet to come.
			return asSettingsError(s, err)
		}
		defer page.Close()
		log.Info("serving " + page.URL())
	}
	var supervising sync.WaitGroup
	defer supervising.Wait()
	supervising.Go(func() { monitor.Supervise(ctx, func() string { return monitor.Line(p.Status().Report) }) })
	return p.Run(ctx)
}
