package main

import (
	"cmp"
	"errors"

	"github.com/spf13/cobra"

	"cgmap/agent/web"
)

// pageFlags say where a command without settings serves the live page.
type pageFlags struct {
	web.Config
	// usual is the address if none is given. If it is taken, a free port is used.
	usual string
}

func (f *pageFlags) register(cmd *cobra.Command, usual, alternatives string) {
	f.usual = usual
	flags := cmd.Flags()
	flags.StringVar(&f.Listen, "listen", "", "the `host:port` of the live page"+alternatives+" (default: "+usual+", or a free port if that is taken)")
	flags.StringVar(&f.TokenFile, "token-file", "", "a `file` that holds the page's token, which any address but loopback needs")
	flags.StringVar(&f.TokenEnv, "token-env", "", "an environment `variable` that holds the page's token")
	flags.StringSliceVar(&f.Hosts, "hosts", nil, "further `names` by which browsers reach the page")
}

func (f *pageFlags) config() web.Config {
	config := f.Config
	config.Listen = cmp.Or(config.Listen, f.usual)
	return config
}

func (f *pageFlags) check() error { return blamePageFlag(f.config().Check()) }

func (f *pageFlags) serve(options web.Options) (*web.Server, error) {
	config := f.config()
	page, err := web.Start(config, options)
	if err != nil && f.Listen == "" {
		config.Listen = "127.0.0.1:0"
		page, err = web.Start(config, options)
	}
	return page, blamePageFlag(err)
}

func blamePageFlag(err error) error {
	if bad, ok := errors.AsType[*web.ConfigError](err); ok {
		return refuseFlag(bad.Key, bad.Err)
	}
	return err
}
