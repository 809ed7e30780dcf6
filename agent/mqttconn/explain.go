package mqttconn

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

var (
	errHungUp      = errors.New("the connection was closed before the broker answered: the link is down, or the port is for another protocol (tcp, tls, ws or wss)")
	errWillRefused = errors.New("the broker refuses a retained will: it must keep retained messages (for Mosquitto, retain_available true), and let the rig write its status")
)

// explain says which part of the settings a failed attempt points to.
func (d *Dialer) explain(err error, askedForCertificate bool) error {
	if cause := explainServerCertificate(err); cause != "" {
		return fmt.Errorf("%s: %w", cause, err)
	}
	network, _ := errors.AsType[*net.OpError](err)
	alerted := network != nil && network.Op == "remote error"
	hungUp := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
	refused := errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) || errors.Is(err, packets.ErrorRefusedNotAuthorised)
	switch {
	case refused && d.config.Username == "":
		return errors.New("the broker refused a client without a user name and password")
	case refused:
		return fmt.Errorf("the broker refused the user name %q or its password", d.config.Username)
	case errors.Is(err, packets.ErrorRefusedIDRejected):
		return errors.New("the broker refused the client id")
	case askedForCertificate && (alerted || hungUp) && d.config.CertFile == "":
		return fmt.Errorf("the broker wants a client certificate, and none is set (%w)", rootCause(err))
	case askedForCertificate && (alerted || hungUp):
		return fmt.Errorf("the broker refused the client certificate (%w)", rootCause(err))
	case errors.Is(err, syscall.ECONNREFUSED):
		return errors.New("connection refused: no broker listens at that address")
	case errors.As(err, new(tls.RecordHeaderError)):
		return errors.New("the broker does not speak TLS on that port")
	case hungUp:
		return errHungUp
	}
	return fmt.Errorf("cannot connect: %w", rootCause(err))
}

func explainServerCertificate(err error) string {
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return "the broker's certificate has expired, or this computer's clock is wrong"
	}
	switch {
	case errors.As(err, new(x509.UnknownAuthorityError)):
		return "the broker's certificate is not signed by a trusted authority (check the CA file)"
	case errors.As(err, new(x509.HostnameError)):
		return "the broker's certificate is for another host name"
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return "the broker's certificate is not valid"
	}
	return ""
}

func explainLoss(err error) error { return fmt.Errorf("connection lost (%w)", rootCause(err)) }

// rootCause drops the local port from a network error, so that repeats of a failure read the same.
func rootCause(err error) error {
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return network.Err
	}
	return err
}
