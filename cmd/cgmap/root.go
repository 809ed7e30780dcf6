package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
)

const verboseFlag = "verbose"

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "cgmap",
		Short: "Measure received power on a drone or vehicle, and reconstruct the whole channel gain map",
		Long: `cgmap measures received power on a drone or vehicle, and reconstructs the whole channel gain map.

Results go to standard output, logs and progress to standard error.
The exit status is 0 when done, 1 on failure, and 2 for wrong usage or settings.`,
		Version: version,
	}
	root.SetVersionTemplate(versionLine())
	root.PersistentFlags().BoolP(verboseFlag, "v", false, "log details too")
	root.AddCommand(
		newRunCommand(),
		newStatusCommand(),
		newInspectCommand(),
		newFitCommand(),
		newReportCommand(),
		newViewCommand(),
		newLocateCommand(),
		newEvalCommand(),
		newExportCommand(),
		newDoctorCommand(),
		newPlanCommand(),
		newDecodeCommand(),
		newCollectCommand(),
		newVersionCommand(),
	)
	return root
}

// logger writes to the command's standard error, with details if --verbose is given.
func logger(cmd *cobra.Command) *slog.Logger { return cli.NewLogger(cmd.ErrOrStderr(), logLevel(cmd)) }

func logLevel(cmd *cobra.Command) slog.Level {
	if verbose, _ := cmd.Flags().GetBool(verboseFlag); verbose {
		return slog.LevelDebug
	}
	return slog.LevelInfo
}

// require makes flags mandatory.
func require(cmd *cobra.Command, flags ...string) {
	for _, name := range flags {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
}
