package syslog

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"riffle/sources"
	"riffle/sources/internal/listen"
	"riffle/sources/lines"
)

func init() { sources.Register("syslog", configure) }

type address struct{ network, endpoint string }

type source struct {
	addresses      []address
	tls            listen.TLS
	maxConnections int
	maxMessage     int
}

func configure(o sources.Options) sources.Source {
	s := &source{
		tls:            listen.TLSOf(o),
		maxConnections: o.Int("max_connections", 2048, 1, 1<<20),
		maxMessage:     o.Int("max_message", 256<<10, lines.MinMaxLine, 16<<20),
	}
	dir := o.Path("dir", ".")
	for _, text := range o.Texts("listen") {
		network, endpoint, _ := strings.Cut(text, "://")
		switch {
		case (network == "unix" || network == "unixgram") && endpoint != "":
			if !strings.HasPrefix(endpoint, "/") {
				endpoint = filepath.Join(dir, endpoint)
			}
		case !listen.IsHostPort(endpoint) || !slices.Contains([]string{"udp", "tcp", "tls"}, network):
			o.Fail("listen", fmt.Sprintf(
				"cannot listen on %q: write udp://, tcp:// or tls:// with a host and port, or unix:// or unixgram:// with a path", text))
		}
		s.addresses = append(s.addresses, address{network, endpoint})
	}
	secure := slices.ContainsFunc(s.addresses, func(a address) bool { return a.network == "tls" })
	switch {
	case len(s.addresses) == 0:
		o.Fail("listen", `a syslog source needs listen, such as "udp://127.0.0.1:5514"`)
	case secure && (s.tls.Cert == "" || s.tls.Key == ""):
		o.Fail("listen", "tls:// needs tls_cert and tls_key")
	case !secure && s.tls != listen.TLS{}:
		o.Fail("listen", "the tls_ options need a tls:// address")
	}
	return s
}
