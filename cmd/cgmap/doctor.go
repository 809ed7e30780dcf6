package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"cgmap/agent/doctor"
	"cgmap/internal/cli"
)

func newDoctorCommand() *cobra.Command {
	var config string
	var wait time.Duration
	cmd := &cobra.Command{
		Use:   "doctor --config FILE",
		Short: "Check the instruments, site, disk and broker before a survey",
		Long: `Check the instruments, the fix, the level, the site, the disk and the broker, and say what to change.

It stores and publishes nothing. The exit status is 1 if a check fails, and 0 if there are only warnings.`,
		Example: "  cgmap doctor --config rig.yaml\n  cgmap doctor --config rig.yaml --wait 3m && cgmap run --config rig.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if wait < 0 {
				return cli.Usagef("--wait is %v; allowed: a time such as 30s", wait)
			}
			s, err := loadRig(config)
			if err != nil {
				return err
			}
			logger(cmd).Info("trying the instruments")
			report, err := doctor.Examine(cmd.Context(), s, wait)
			if err = cmp.Or(cli.Usage(err), cmd.Context().Err()); err != nil {
				return err
			}
			if err := report.Write(cmd.OutOrStdout()); err != nil {
				return err
			}
			if failed := report.Failures(); failed > 0 {
				return fmt.Errorf("not ready: %d of %d checks failed", failed, len(report))
			}
			return nil
		},
	}
	cmd.Flags().StringVarP(&config, "config", "c", "", "the settings `file`")
	cmd.Flags().DurationVar(&wait, "wait", 0, "the longest to wait for readings and a fix (default: each link's timeout_s)")
	require(cmd, "config")
	return cmd
}
