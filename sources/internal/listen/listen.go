// Package listen has the options that sources with a listener share.
package listen

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"strconv"

	"riffle/sources"
)

// IsHostPort reports whether an address has a host, which may be empty, and a port's number.
func IsHostPort(address string) bool {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	return err == nil
}

// TLS has the paths of a server's files. ClientCA is "" unless clients need certificates.
type TLS struct{ Cert, Key, ClientCA string }

// TLSOf reads the options, and leaves it to the source which of them must go together.
func TLSOf(o sources.Options) TLS {
	return TLS{Cert: o.Path("tls_cert", ""), Key: o.Path("tls_key", ""), ClientCA: o.Path("tls_client_ca", "")}
}

// Config is nil if there is no certificate.
func (t TLS) Config() (*tls.Config, error) {
	if t.Cert == "" {
		return nil, nil
	}
	// The files are read for each connection, so a renewed certificate needs no restart.
	load := func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		pair, err := tls.LoadX509KeyPair(t.Cert, t.Key)
		return &pair, err
	}
	if _, err := load(nil); err != nil {
		return nil, fmt.Errorf("tls_cert and tls_key: %w", err)
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: load}
	if t.ClientCA == "" {
		return config, nil
	}
	text, err := os.ReadFile(t.ClientCA)
	if err != nil {
		return nil, fmt.Errorf("tls_client_ca: %w", err)
	}
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("tls_client_ca: %s has no PEM certificate", t.ClientCA)
	}
	return config, nil
}
