// Command cgmap-sim stands in for a rig's hardware: a simulated world behind emulated instruments.
package main

import (
	"os"

	"cgmap/internal/cli"
)

func main() { os.Exit(cli.Run(newRootCommand())) }
