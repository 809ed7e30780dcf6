package mqttconn_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/sim/broker"
)

const (
	plain, encrypted = "tcp://127.0.0.1", "tls://127.0.0.1"
	secret           = "hunter2"
)

func TestBadSettingsNameTheKeyAndNeverASecret(t *testing.T) {
	notPEM := filepath.Join(t.TempDir(), "notes")
	if err := os.WriteFile(notPEM, []byte(secret), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		key    string
		config mqttconn.Config
	}{
		{"broker", mqttconn.Config{}},
		{"broker", mqttconn.Config{Broker: "127.0.0.1:1883"}},
		{"broker", mqttconn.Config{Broker: "http://127.0.0.1"}},
		{"broker", mqttconn.Config{Broker: plain + ":70000"}},
		{"broker", mqttconn.Config{Broker: plain + "/topic"}},
		{"broker", mqttconn.Config{Broker: "tcp://me:" + secret + "@127.0.0.1"}},
		{"broker", mqttconn.Config{Broker: "ws://127.0.0.1/mqtt?token=" + secret}},
		{"broker", mqttconn.Config{Broker: plain, CAFile: notPEM}},
		{"max_message_bytes", mqttconn.Config{Broker: plain, MaxMessageBytes: 128}},
		{"username", mqttconn.Config{Broker: plain, PasswordFile: notPEM}},
		{"password_env", mqttconn.Config{Broker: plain, Username: "me", PasswordEnv: secret}},
		{"password_env", mqttconn.Config{Broker: plain, Username: "me", PasswordEnv: "A", PasswordFile: notPEM}},
		{"password_file", mqttconn.Config{Broker: plain, Username: "me", PasswordFile: secret}},
		{"ca_file", mqttconn.Config{Broker: encrypted, CAFile: notPEM}},
		{"key_file", mqttconn.Config{Broker: encrypted, CertFile: notPEM}},
		{"cert_file", mqttconn.Config{Broker: encrypted, CertFile: notPEM, KeyFile: notPEM}},
	} {
		_, err := mqttconn.NewDialer(c.config)
		if bad, ok := errors.AsType[*mqttconn.ConfigError](err); !ok || bad.Key != c.key || strings.Contains(err.Error(), secret) {
			t.Errorf("%+v gave %v, want an error in %s", c.config, err, c.key)
		}
	}
}

func TestACertificateSavedByNotepadIsRead(t *testing.T) {
	public, private, _ := ed25519.GenerateKey(nil)
	authority := &x509.Certificate{}
	der, err := x509.CreateCertificate(rand.Reader, authority, authority, public, private)
	if err != nil {
		t.Fatal(err)
	}
	saved := "\ufeff" + strings.ReplaceAll(string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})), "\n", "\r\n")
	file := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(file, []byte(saved), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := mqttconn.NewDialer(mqttconn.Config{Broker: encrypted, CAFile: file}); err != nil {
		t.Error(err)
	}
}

func TestAWSIoTIsKnownByItsAddress(t *testing.T) {
	const aws = "tls://example-ats.iot.eu-west-1.amazonaws.com" // never dialled
	for _, c := range []struct {
		broker, prefix string
		caveats        int
	}{{aws, "a/b", 1}, {aws, "a/b/c", 2}, {encrypted, "a/b/c", 0}} {
		dialer, err := mqttconn.NewDialer(mqttconn.Config{Broker: c.broker})
		if err != nil {
			t.Fatal(err)
		}
		tile := wire.Rig{Prefix: c.prefix, Survey: "s", Device: "d"}.Topic(wire.KindCells)
		if got := dialer.Caveats(tile.String()); len(got) != c.caveats {
			t.Errorf("%+v gave %q", c, got)
		}
	}
}

func dial(t *testing.T, config mqttconn.Config, options mqttconn.Options) (*mqttconn.Conn, error) {
	t.Helper()
	dialer, err := mqttconn.NewDialer(config)
	if err != nil {
		t.Fatal(err)
	}
	conn, err := dialer.Dial(t.Context(), options)
	if err == nil {
		t.Cleanup(conn.Close)
	}
	return conn, err
}

func TestPasswordsComeFromAFileOrTheEnvironment(t *testing.T) {
	b, err := broker.Start(broker.Options{Username: "me", Password: secret})
	if err != nil {
		t.Fatal(err)
	}
	defer b.Close()
	file := filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(file, []byte(secret+"\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("RIGHT", secret)
	t.Setenv("WRONG", secret+"!")
	for _, config := range []mqttconn.Config{{PasswordFile: file}, {PasswordEnv: "RIGHT"}, {PasswordEnv: "WRONG"}} {
		config.Broker, config.Username = b.URL(), "me"
		_, err := dial(t, config, mqttconn.Options{})
		if wrong := config.PasswordEnv == "WRONG"; wrong != (err != nil) || wrong && !strings.Contains(err.Error(), "password") {
			t.Errorf("%+v gave %v", config, err)
		}
	}
}

// script accepts one client, and then plays the broker's part as it is told.
func script(t *testing.T, play func(client net.Conn)) mqttconn.Config {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	done := make(chan struct{})
	t.Cleanup(func() { listener.Close(); <-done })
	go func() {
		defer close(done)
		client, err := listener.Accept()
		if err != nil {
			return
		}
		defer client.Close()
		_, _ = packets.ReadPacket(client)
		_ = packets.NewControlPacket(packets.Connack).Write(client)
		play(client)
	}()
	return mqttconn.Config{Broker: "tcp://" + listener.Addr().String()}
}

func TestAMessageThatIsTakenButNotAcknowledgedFails(t *testing.T) {
	conn, err := dial(t, script(t, func(client net.Conn) { _, _ = packets.ReadPacket(client) }), mqttconn.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if err := conn.Publish(t.Context(), mqttconn.Message{Topic: "a", Payload: []byte("x")}); err == nil || conn.Err() == nil {
		t.Errorf("Publish gave %v, and the connection %v", err, conn.Err())
	}
}

func TestADeniedSubscriptionIsAnError(t *testing.T) {
	conn, err := dial(t, script(t, func(client net.Conn) {
		request, _ := packets.ReadPacket(client)
		answer := &packets.SubackPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Suback}, ReturnCodes: []byte{0x80}}
		answer.MessageID = request.Details().MessageID
		_ = answer.Write(client)
		_, _ = packets.ReadPacket(client)
	}), mqttconn.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if err := conn.Subscribe(t.Context(), "a"); !errors.Is(err, mqttconn.ErrDenied) || conn.Err() != nil {
		t.Errorf("Subscribe gave %v, and the connection %v", err, conn.Err())
	}
}

func TestAnOversizedMessageIsCutAndTheNextOneArrives(t *testing.T) {
	huge := bytes.Repeat([]byte("x"), 3*wire.MaxPayloadBytes)
	received := make(chan []byte, 2)
	_, err := dial(t, script(t, func(client net.Conn) {
		for _, payload := range [][]byte{huge, []byte("next")} {
			_ = (&packets.PublishPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Publish}, TopicName: "a", Payload: payload}).Write(client)
		}
		_, _ = packets.ReadPacket(client)
	}), mqttconn.Options{OnMessage: func(m mqttconn.Message) { received <- m.Payload }})
	if err != nil {
		t.Fatal(err)
	}
	if first := <-received; len(first) <= wire.MaxPayloadBytes || len(first) > len(huge)/2 {
		t.Errorf("%d bytes arrived as %d", len(huge), len(first))
	}
	if second := <-received; string(second) != "next" {
		t.Errorf("then came %.20q", second)
	}
}
