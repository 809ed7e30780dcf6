package web

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strings"

	"cgmap/agent/internal/secret"
)

// Config says where to listen, and whom to let in. It holds no secret, only where to find it.
type Config struct {
	Listen    string // host:port
	TokenFile string
	TokenEnv  string
	// Hosts are further names by which browsers reach the server.
	Hosts []string
}

// ConfigError is a value that is not allowed, or an address or file that cannot be used.
type ConfigError struct {
	Key string // as in the settings, such as "token_file"
	Err error
}

func (e *ConfigError) Error() string { return e.Key + ": " + e.Err.Error() }

func (e *ConfigError) Unwrap() error { return e.Err }

var (
	// Wrong guesses are not slowed down, so a token must be too long to guess.
	tokenForm = regexp.MustCompile(`^[!-~]{16,512}$`)
	hostForm  = regexp.MustCompile(`^[A-Za-z0-9_.-]{1,253}$`)
)

// token is empty if none is set.
func (c Config) token() (token string, err error) {
	key := "token_env"
	switch {
	case c.TokenFile != "" && c.TokenEnv != "":
		err = errors.New("give the token in a file or in the environment, not both")
	case c.TokenEnv != "":
		token, err = secret.FromEnv(c.TokenEnv)
	case c.TokenFile != "":
		key = "token_file"
		token, err = secret.FromFile(c.TokenFile)
	default:
		return "", nil
	}
	if err == nil && !tokenForm.MatchString(token) {
		err = errors.New("the token must have 16 to 512 ASCII characters and no space; `openssl rand -hex 16` makes one")
	}
	if err != nil {
		return "", &ConfigError{key, err}
	}
	return token, nil
}

// check opens no port, so that a refused address is never listened on.
func (c Config) check() (*net.TCPAddr, *guard, error) {
	host, _, err := net.SplitHostPort(c.Listen)
	if err != nil {
		return nil, nil, &ConfigError{"listen", fmt.Errorf("%.80q is not allowed: it must be HOST:PORT, such as 127.0.0.1:8080", c.Listen)}
	}
	address, err := net.ResolveTCPAddr("tcp", c.Listen)
	if err != nil {
		return nil, nil, &ConfigError{"listen", err}
	}
	token, err := c.token()
	if err != nil {
		return nil, nil, err
	}
	if token == "" && !address.IP.IsLoopback() {
		return nil, nil, &ConfigError{"token_file", fmt.Errorf("missing: %s is open to other computers, so it needs a token, in a file or in the environment", c.Listen)}
	}
	for _, name := range c.Hosts {
		if !hostForm.MatchString(name) {
			return nil, nil, &ConfigError{"hosts", fmt.Errorf("%.80q is not allowed: it must be a host's name, with no scheme or port", name)}
		}
	}
	return address, newGuard(token, address.IP.IsLoopback(), append([]string{host}, c.Hosts...)), nil
}

// Check refuses, with a *ConfigError, all that Start would, but for an address that cannot be bound.
func (c Config) Check() error {
	_, _, err := c.check()
	return err
}

func canonicalHost(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}
