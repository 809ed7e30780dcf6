package main

import (
	"errors"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/internal/measurements"
)

func newInspectCommand() *cobra.Command {
	var f measurementFlags
	var settingsPath string
	cmd := &cobra.Command{
		Use:   "inspect LOG...",
		Short: "Say what measurement logs hold, and what of them is left out",
		Example: `  cgmap inspect drive.csv
  cgmap inspect monday.csv tuesday.xlsx --write-settings site.yaml`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, logs []string) error {
			progress := cli.NewProgress(cmd.ErrOrStderr())
			f.Logs = logs
			inspection, err := f.request(cmd, progress).Inspect(cmd.Context())
			progress.Clear()
			if err != nil {
				return err
			}
			if settingsPath == standardStream && inspection.Problem == nil {
				return inspection.WriteSettings(cmd.OutOrStdout())
			}
			if err := errors.Join(inspection.Print(cmd.OutOrStdout()), inspection.Problem); err != nil || settingsPath == "" {
				return err
			}
			return writeSettings(settingsPath, inspection)
		},
	}
	cmd.Flags().StringVarP(&settingsPath, "write-settings", "o", "", "write starting settings to a new `file`, or with - to standard output in place of the report")
	cmd.Flags().StringVarP(&f.Config, "config", "c", "", "a settings `file`, for its codes and limits of levels")
	f.registerReading(cmd)
	return cmd
}

func writeSettings(path string, inspection measurements.Inspection) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return cli.Usagef("%s exists, and is left as it is: name a new file", path)
	}
	if err != nil {
		return err
	}
	return errors.Join(inspection.WriteSettings(file), file.Close())
}
