package control

import (
	"fmt"
	"os"
	"path/filepath"
)

// socketPath is the same however the database is reached.
func socketPath(dbPath string) string {
	if resolved, err := filepath.EvalSymlinks(dbPath); err == nil {
		dbPath = resolved
	}
	if !filepath.IsAbs(dbPath) {
		dbPath = "./" + dbPath // an address that starts with @ would not be a file
	}
	return dbPath + ".sock"
}

// viaShortPath calls use with a name for path that fits a socket's address. On Linux a deep folder
// has a short name while it is open.
func viaShortPath[T any](path string, use func(path string) (T, error)) (T, error) {
	const maxAddressBytes = 100
	if len(path) > maxAddressBytes {
		if folder, err := os.Open(filepath.Dir(path)); err == nil {
			defer folder.Close()
			path = fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), filepath.Base(path))
		}
	}
	return use(path)
}
