// Command cgmap measures received power on a drone or vehicle, and maps it.
package main

import (
	"os"

	"cgmap/internal/cli"
)

func main() { os.Exit(cli.Run(newRootCommand())) }
