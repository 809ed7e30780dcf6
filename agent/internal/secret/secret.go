// Package secret reads a password or token from a file or the environment.
package secret

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"cgmap/storage/format/text"
)

const maxBytes = 65535

// FromEnv reads a variable. Its error does not repeat the name, which may be the secret by mistake.
func FromEnv(name string) (string, error) {
	if value := os.Getenv(name); value != "" {
		return value, nil
	}
	return "", errors.New("the environment variable that it names is not set")
}

// FromFile reads the one line of a text file. Its error does not repeat the path, for the same reason.
func FromFile(path string) (string, error) {
	content, err := readStart(path)
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		err = failure.Err
	}
	if err != nil {
		return "", fmt.Errorf("cannot read it: %w", err)
	}
	value := strings.Trim(string(content), "\n")
	if value == "" || len(value) > maxBytes || strings.Contains(value, "\n") {
		return "", fmt.Errorf("it must hold only the secret, on one line of 1 to %d bytes", maxBytes)
	}
	return value, nil
}

func readStart(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(text.NewReader(file), 2*maxBytes))
}
