package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
)

// version is set by the linker.
var version = "unknown"

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "cgmap-sim",
		Short: "Stand in for a rig's hardware: a ray-traced world, emulated instruments and an MQTT broker",
		Long: `cgmap-sim stands in for a rig's hardware: a ray-traced world, emulated instruments and an MQTT broker.

Results go to standard output, logs and progress to standard error.
The exit status is 0 when done, 1 on failure, and 2 for wrong usage or settings.`,
		Version: version,
	}
	root.AddCommand(
		newDemoCommand(),
		newRunCommand(),
		newReplayCommand(),
		newSceneCommand(),
		newBrokerCommand(),
		newExperimentCommand(),
	)
	return root
}

func logger(cmd *cobra.Command) *slog.Logger { return cli.NewLogger(cmd.ErrOrStderr(), slog.LevelInfo) }
