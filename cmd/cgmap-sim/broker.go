package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/sim/broker"
)

func newBrokerCommand() *cobra.Command {
	var options broker.Options
	cmd := &cobra.Command{
		Use:   "broker",
		Short: "Run only the MQTT broker, for several simulated rigs to share",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if options.MaxMessageBytes < 0 || options.Discard && options.MaxMessageBytes == 0 {
				return cli.Usagef("--max-message-bytes must be above 0, and --discard needs it")
			}
			b, err := broker.Start(options)
			if err != nil {
				return err
			}
			defer b.Close()
			fmt.Fprintln(cmd.OutOrStdout(), b.URL())
			<-cmd.Context().Done()
			return nil
		},
	}
	cmd.Flags().StringVar(&options.Listen, "listen", "127.0.0.1:1883", "`host:port` to listen on; port 0 picks a free one")
	cmd.Flags().IntVar(&options.MaxMessageBytes, "max-message-bytes", 0, "disconnect a client that sends a packet of over so many `bytes`")
	cmd.Flags().BoolVar(&options.Discard, "discard", false, "acknowledge and discard a message over that limit instead")
	return cmd
}
