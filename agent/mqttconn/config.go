// Package mqttconn connects to an MQTT broker: addresses, secrets, TLS, deadlines and reconnection.
//
// It turns paho's own reconnection off and makes a client for each connection, because only then
// does a finished publish mean that the broker acknowledged it.
package mqttconn

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"

	"cgmap/agent/internal/secret"
	"cgmap/storage/format/text"
)

// Config says how to reach a broker. It holds no secret, only where to find them.
type Config struct {
	Broker       string `yaml:"broker"`
	ClientID     string `yaml:"client_id"`
	Username     string `yaml:"username"`
	PasswordFile string `yaml:"password_file"`
	PasswordEnv  string `yaml:"password_env"`
	CAFile       string `yaml:"ca_file"`
	CertFile     string `yaml:"cert_file"`
	KeyFile      string `yaml:"key_file"`
	// MaxMessageBytes bounds the packets that a rig sends. Zero leaves it to find the broker's limit.
	MaxMessageBytes int `yaml:"max_message_bytes"`
}

// MinMessageBytes is the size of packet that every broker must take.
const MinMessageBytes = 1024

// ConfigError is a value that is not allowed, or a file that cannot be used.
type ConfigError struct {
	Key string // as in the settings, such as "ca_file"
	Err error
}

func (e *ConfigError) Error() string { return e.Key + ": " + e.Err.Error() }

func (e *ConfigError) Unwrap() error { return e.Err }

func refuse(key, format string, args ...any) error {
	return &ConfigError{Key: key, Err: fmt.Errorf(format, args...)}
}

type scheme struct {
	port           string
	tls, webSocket bool
}

var schemes = map[string]scheme{
	"tcp": {port: "1883"}, "mqtt": {port: "1883"},
	"tls": {port: "8883", tls: true}, "ssl": {port: "8883", tls: true}, "mqtts": {port: "8883", tls: true},
	"ws": {port: "80", webSocket: true}, "wss": {port: "443", tls: true, webSocket: true},
}

var variableName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

// Check refuses bad values with a *ConfigError. It opens no file.
func (c Config) Check() error {
	address, err := c.address()
	switch {
	case err != nil:
		return err
	case c.MaxMessageBytes != 0 && c.MaxMessageBytes < MinMessageBytes:
		return refuse("max_message_bytes", "%d is too small: it must be at least %d, and the fullest tiles need 16384", c.MaxMessageBytes, MinMessageBytes)
	case c.PasswordFile != "" && c.PasswordEnv != "":
		return refuse("password_env", "give the password in a file or in the environment, not both")
	case c.PasswordEnv != "" && !variableName.MatchString(c.PasswordEnv):
		return refuse("password_env", "it must be the name of an environment variable, with no $")
	case c.Username == "" && c.PasswordFile+c.PasswordEnv != "":
		return refuse("username", "missing: a password needs a user name")
	case c.CertFile != "" && c.KeyFile == "":
		return refuse("key_file", "missing: a client certificate needs its key")
	case c.CertFile == "" && c.KeyFile != "":
		return refuse("cert_file", "missing: a key needs its client certificate")
	case !schemes[address.Scheme].tls && c.CAFile+c.CertFile != "":
		return refuse("broker", "certificates are given, but %s:// is not encrypted: use tls:// or wss://", address.Scheme)
	}
	return nil
}

// address never repeats the text in an error, since a person may have put a password in it.
func (c Config) address() (*url.URL, error) {
	if strings.Contains(c.Broker, "@") {
		return nil, refuse("broker", "a user or password in the address is not allowed, since addresses are logged: give the user name by itself, and the password in a file or the environment")
	}
	malformed := refuse("broker", "it must be an address such as tcp://host:1883, starting with tcp, tls, ws or wss")
	address, err := url.Parse(c.Broker)
	if err != nil {
		return nil, malformed
	}
	scheme, known := schemes[address.Scheme]
	port := cmp.Or(address.Port(), scheme.port)
	number, _ := strconv.Atoi(port)
	if !known || address.Hostname() == "" || number < 1 || number > 65535 {
		return nil, malformed
	}
	if address.RawQuery != "" || address.Fragment != "" || !scheme.webSocket && strings.Trim(address.Path, "/") != "" {
		return nil, refuse("broker", "only a ws or wss address may have a path, and none a query")
	}
	address.Host = net.JoinHostPort(address.Hostname(), port)
	return address, nil
}

func (c Config) password() (password string, err error) {
	key := "password_env"
	switch {
	case c.PasswordEnv != "":
		password, err = secret.FromEnv(c.PasswordEnv)
	case c.PasswordFile != "":
		key = "password_file"
		password, err = secret.FromFile(c.PasswordFile)
	}
	if err != nil {
		return "", &ConfigError{Key: key, Err: err}
	}
	return password, nil
}

func (c Config) tlsConfig(host string) (*tls.Config, error) {
	config := &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		pem, err := readSmallFile(c.CAFile)
		if err != nil {
			return nil, refuse("ca_file", "%w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, refuse("ca_file", "%s holds no certificate in PEM form", c.CAFile)
		}
	}
	if c.CertFile != "" {
		certificate, err := readSmallFile(c.CertFile)
		if err != nil {
			return nil, refuse("cert_file", "%w", err)
		}
		key, err := readSmallFile(c.KeyFile)
		if err != nil {
			return nil, refuse("key_file", "%w", err)
		}
		pair, err := tls.X509KeyPair(certificate, key)
		if err != nil {
			return nil, refuse("cert_file", "it and the key are not an unencrypted PEM pair: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// readSmallFile decodes the text, since a byte-order mark would hide the first PEM block.
func readSmallFile(path string) ([]byte, error) {
	const maxBytes = 4 << 20
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(text.NewReader(file), maxBytes))
}
