package e2e_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"cgmap/agent/mqttconn"
	"cgmap/agent/wire"
	"cgmap/internal/testenv"
	"cgmap/internal/testrig"
	"cgmap/sim/bench"
)

const brokerPassword = "correct-horse-7391"

// keyring is a folder of certificates and passwords.
type keyring struct {
	t   *testing.T
	dir string
}

type signer struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

func (k keyring) write(name, content string) string {
	path := filepath.Join(k.dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		k.t.Fatal(err)
	}
	return path
}

// issue writes NAME.pem and NAME.key, valid for a day around a time. Without a parent it is an authority.
func (k keyring) issue(name string, parent *signer, around time.Time, addresses ...net.IP) *signer {
	s := &signer{key: need(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), certificate: &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IPAddresses: addresses, IsCA: parent == nil, BasicConstraintsValid: true,
		NotBefore: around.Add(-12 * time.Hour), NotAfter: around.Add(12 * time.Hour),
	}}
	if parent == nil {
		parent, s.certificate.NotAfter = s, around.AddDate(1, 0, 0)
	}
	der := need(x509.CreateCertificate(rand.Reader, s.certificate, parent.certificate, &s.key.PublicKey, parent.key))
	k.write(name+".pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	k.write(name+".key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: need(x509.MarshalPKCS8PrivateKey(s.key))})))
	return s
}

// serving is Mosquitto's configuration for a certificate of the keyring.
func (k keyring) serving(name string) string {
	return fmt.Sprintf("cafile %[1]s/ca.pem\ncertfile %[1]s/%[2]s.pem\nkeyfile %[1]s/%[2]s.key", k.dir, name)
}

// admitting is Mosquitto's configuration for one user, who has the name of the device.
func (k keyring) admitting() string {
	path := k.write("users", testrig.Device+":"+brokerPassword+"\n")
	testrig.Run(k.t, testenv.Tool(k.t, "mosquitto_passwd"), "-U", path)
	return "allow_anonymous false\npassword_file " + path
}

// overWebSocket starts a broker and returns its address. Mosquitto 2.0 will not start without a plain listener too.
func overWebSocket(t *testing.T, config string) string {
	host, port, _ := net.SplitHostPort(testrig.FreeAddress(t))
	return testenv.StartMosquitto(t, "protocol websockets", "socket_domain ipv4", config, "listener "+port+" "+host).Addr
}

func TestWrongCertificatesAndPasswordsSayWhich(t *testing.T) {
	endToEnd(t)
	k, now, loopback := keyring{t, t.TempDir()}, time.Now(), net.IPv4(127, 0, 0, 1)
	ca, otherCA := k.issue("ca", nil, now), k.issue("other-ca", nil, now)
	k.issue("broker", ca, now, loopback)
	k.issue("nameless", ca, now)
	k.issue("tomorrow", ca, now.Add(24*time.Hour), loopback)
	k.issue("rig", ca, now)
	k.issue("stranger", otherCA, now)
	k.write("right", brokerPassword+"\n")
	users := k.admitting()
	strict := testenv.StartMosquitto(t, k.serving("broker"), "require_certificate true", users).Addr
	early := testenv.StartMosquitto(t, k.serving("tomorrow")).Addr
	const (
		trust    = ", ca_file: ca.pem"
		identity = ", cert_file: rig.pem, key_file: rig.key"
		login    = ", username: " + testrig.Device + ", password_file: right"
	)
	for name, c := range map[string]struct{ url, more, problem string }{
		"all right":         {"tls://" + strict, trust + identity + login, ""},
		"websocket":         {"ws://" + overWebSocket(t, users) + "/mqtt", login, ""},
		"secure websocket":  {"wss://" + overWebSocket(t, k.serving("broker")), trust, ""},
		"another authority": {"tls://" + strict, ", ca_file: other-ca.pem" + identity + login, "not signed by a trusted authority"},
		"another host":      {"tls://" + testenv.StartMosquitto(t, k.serving("nameless")).Addr, trust, "for another host name"},
		"not yet valid":     {"tls://" + early, trust, "clock is wrong"},
		"no identity":       {"tls://" + strict, trust + login, "wants a client certificate"},
		"a stranger":        {"tls://" + strict, trust + ", cert_file: stranger.pem, key_file: stranger.key" + login, "refused the client certificate"},
		"wrong password":    {"tls://" + strict, trust + identity + ", username: " + testrig.Device + ", password_env: WRONG", "or its password"},
		"no password":       {"tls://" + strict, trust + identity, "without a user name and password"},
		"no encryption":     {"tcp://" + strict, login, "another protocol"},
	} {
		t.Run(name, func(t *testing.T) {
			database := filepath.Join(t.TempDir(), "survey.db")
			settings := k.write(name+".yaml", fmt.Sprintf(`
transmitter: {lat: 48, lon: 11, height_m: 9, frequency_hz: 2.6e9}
sensor: {port: %[1]s.sensor}
gnss: {port: %[1]s.gnss}
storage: {path: %[1]s}
mqtt: {broker: %q%s}`, database, c.url, c.more))
			cmd := exec.Command(testrig.Binary(t, "cgmap"), "run", "--verbose", "--config", settings)
			cmd.Env = append(os.Environ(), "WRONG="+brokerPassword+"0")
			agent := testrig.StartCmd(t, cmd)
			awaitRig(t, agent, database, "the status says "+c.problem, func(s wire.Status) bool {
				return c.problem == "" && s.Uplink.SentBytes > 0 || c.problem != "" && hasProblem(s, c.problem)
			})
			agent.Await(c.problem)
			status := testrig.Run(t, testrig.Binary(t, "cgmap"), "status", "--config", settings, "--json")
			agent.Stop()
			if strings.Contains(status+agent.Stderr.String()+string(need(os.ReadFile(database))), brokerPassword) {
				t.Error("the password is in the status, the log or the database")
			}
		})
	}

	t.Run("the time from GNSS", func(t *testing.T) {
		dialer := need(mqttconn.NewDialer(mqttconn.Config{Broker: "tls://" + early, CAFile: filepath.Join(k.dir, "ca.pem")}))
		conn, err := dialer.Dial(t.Context(), mqttconn.Options{Now: func() time.Time { return now.Add(24 * time.Hour) }})
		if err != nil {
			t.Fatal(err)
		}
		conn.Close()
	})
}

func TestAnAccessListThatSwallowsTheRigsMessagesIsReported(t *testing.T) {
	endToEnd(t)
	k := keyring{t, t.TempDir()}
	access := k.write("access", "pattern write elsewhere/#\n")
	broker := testenv.StartMosquitto(t, k.admitting(), "acl_file "+access)
	d := newDrive(t, 1, 20, bench.Settings{Broker: broker.URL(), MQTT: []string{"username: " + testrig.Device, "password_file: " + k.write("right", brokerPassword)}})
	d.startAgent()
	d.play()
	d.await("the rig suspects the access list", func(s wire.Status) bool { return hasProblem(s, "access list") })

	broker.Stop()
	k.write("access", mqttExample(t, "pattern write"))
	broker.Start()
	d.await("the manual's access list works", func(s wire.Status) bool { return s.Uplink.Connects > 1 && !hasProblem(s, "mqtt") })
}
