package alert

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"
)

// TLS is how Riffle and a receiver know each other. Its zero value trusts the system's authorities.
type TLS struct {
	// Authorities stand in place of the system's, unless that is nil.
	Authorities *x509.CertPool
	// Certificate is shown to a receiver that asks for one. It may be nil.
	Certificate *tls.Certificate
	// ServerName is the name that the receiver's certificate must have, if that is not its host's.
	ServerName string
}

func (t TLS) config() *tls.Config {
	config := &tls.Config{RootCAs: t.Authorities, ServerName: t.ServerName}
	if t.Certificate != nil {
		// Config.Certificates would hold it back from a receiver that names other
		// authorities, which would then complain of none and not of this one.
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return t.Certificate, nil }
	}
	return config
}

// tlsFault says in words why TLS with a peer, such as "the receiver", failed.
// It returns nil for any other error. It names no host, for that can be a secret.
func tlsFault(err error, peer string) error {
	if _, is := errors.AsType[x509.UnknownAuthorityError](err); is {
		return fmt.Errorf("%s's certificate is signed by an unknown authority: name that authority's file in tls.ca", peer)
	}
	if _, is := errors.AsType[x509.SystemRootsError](err); is {
		return fmt.Errorf("%s's certificate cannot be checked, for this system has no authorities: name one in tls.ca", peer)
	}
	if _, is := errors.AsType[x509.HostnameError](err); is {
		return fmt.Errorf("%s's certificate is for another name: use a name that it has, or set tls.server_name", peer)
	}
	if invalid, is := errors.AsType[x509.CertificateInvalidError](err); is && invalid.Reason == x509.Expired {
		from, until := invalid.Cert.NotBefore.UTC().Format(time.RFC3339), invalid.Cert.NotAfter.UTC().Format(time.RFC3339)
		return fmt.Errorf("%s's certificate has expired or is not valid yet: it is valid from %s until %s", peer, from, until)
	}
	if _, is := errors.AsType[*tls.CertificateVerificationError](err); is {
		return fmt.Errorf("%s's certificate is not valid for a server", peer)
	}
	if _, is := errors.AsType[tls.RecordHeaderError](err); is {
		return fmt.Errorf("%s does not speak TLS on this port", peer)
	}
	return tlsRefusal(err, peer)
}

// tlsRefusal words an alert that the peer sent. crypto/tls gives those only as
// text, from a fixed list, within a "remote error".
func tlsRefusal(err error, peer string) error {
	remote, is := errors.AsType[*net.OpError](err)
	if !is {
		return nil
	}
	if remote.Op != "remote error" {
		return tlsRefusal(remote.Err, peer)
	}
	switch reason := strings.TrimPrefix(remote.Err.Error(), "tls: "); {
	case reason == "certificate required":
		return fmt.Errorf("%s requires a client certificate: set tls.cert and tls.key", peer)
	case strings.Contains(reason, "certificate"):
		return fmt.Errorf("%s refused the client certificate (%s): check tls.cert", peer, reason)
	case reason == "handshake failure": // which is all that TLS 1.2 says of a missing certificate
		return fmt.Errorf("%s refused the TLS handshake: it may require a client certificate, or have no cipher in common with Riffle", peer)
	default:
		return fmt.Errorf("%s refused the TLS handshake (%s)", peer, reason)
	}
}
