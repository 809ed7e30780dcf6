package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/internal/simscene"
)

func newReplayCommand() *cobra.Command {
	var (
		fieldFlags fieldFlags
		recording  simscene.Recording
		sitePath   string
	)
	cmd := &cobra.Command{
		Use:   "replay LOG.csv",
		Short: "Play a recorded measurement log through emulated instruments",
		Example: `  cgmap-sim replay flight.csv --site site.yaml --speed 100
  cgmap-sim replay scanner.csv --site network.yaml --speed 1000 --sensor modem`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if sitePath != "" {
				s, place, err := loadSite(cmd, sitePath)
				if err != nil {
					return err
				}
				recording.Settings, recording.Site = s, &place
			}
			if recording.Log, err = os.Open(args[0]); err != nil {
				return cli.Usage(err)
			}
			defer recording.Log.Close()
			t, err := recording.Replay(&fieldFlags.Bench, &fieldFlags.Settings)
			if errors.Is(err, simscene.ErrSeveralIDs) {
				return cli.Usagef("%s: %w", args[0], err)
			} else if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			opened, err := fieldFlags.open(cmd)
			if err != nil {
				return err
			}
			defer opened.Close()
			return opened.Run(cmd.Context(), t, logger(cmd))
		},
	}
	fieldFlags.register(cmd)
	cmd.Flags().StringVar(&sitePath, "site", "", "settings `file` whose transmitters, area and buildings go into the written settings")
	cmd.Flags().StringVar(&recording.IDColumn, "id-column", "", "the `names` of the columns that tell the log's transmitters apart")
	return cmd
}
