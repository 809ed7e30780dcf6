package main

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/spf13/cobra"

	"cgmap/internal/cli"
	"cgmap/sim/bench"
	"cgmap/sim/experiment/demo"
)

func newDemoCommand() *cobra.Command {
	var o demo.Options
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run cgmap through a simulated drive, and score the maps that arrive over MQTT",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if err := (bench.Options{Speed: o.Speed}).Validate(); err != nil {
				return cli.Usage(err)
			}
			if o.Network.Sites != 0 {
				if err := o.Network.Validate(); err != nil {
					return cli.Usage(err)
				}
			}
			if o.Agent, err = findAgent(o.Agent); err != nil {
				return cli.Usagef("%w; name cgmap with --agent", err)
			}
			if o.Web == "" {
				if o.Web, err = freeWebAddress(); err != nil {
					return err
				}
			}
			o.Results, o.AgentLog, o.Log = cmd.OutOrStdout(), cmd.ErrOrStderr(), logger(cmd)
			return demo.Run(cmd.Context(), o)
		},
	}
	registerLayout(cmd, &o.Network, 2)
	flags := cmd.Flags()
	flags.StringVar(&o.Agent, "agent", "", "`path` of cgmap (default: beside this program, or on the PATH)")
	flags.StringVar(&o.Dir, "dir", "out/demo", "`folder` for the survey and the pictures, which are overwritten")
	flags.Uint64Var(&o.Seed, "seed", 1, "seed of the world and the noise")
	flags.Float64Var(&o.Speed, "speed", 12, "simulated seconds in a real second")
	flags.StringVar(&o.Web, "web", "", "`host:port` of the live page (default: 127.0.0.1:8080, or a free port if that is taken)")
	flags.BoolVar(&o.KeepOpen, "keep-open", false, "keep the agent and its page up until interrupted")
	return cmd
}

func findAgent(named string) (string, error) {
	if named != "" {
		return exec.LookPath(named)
	}
	if self, err := os.Executable(); err == nil {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), "cgmap")); err == nil {
			return path, nil
		}
	}
	return exec.LookPath("cgmap")
}

func freeWebAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:8080")
	if err != nil {
		if listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			return "", err
		}
	}
	return listener.Addr().String(), listener.Close()
}
