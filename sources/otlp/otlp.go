// Package otlp is the source of type otlp, which receives OpenTelemetry's logs over HTTP.
//
// A request travels this way:
//
//	handler ─► request ─► dispatcher ─► a sender for each part ─► that sender's stream
//	   ▲                                                          │
//	   └────────────── 200, once every part is checkpointed ──────┘
//
// Each process that logs is a sender with a stream of its own, since its records are in order and on
// one clock, whatever the others' delays are. A stream's position has receipts for the parts that it
// has carried. They are saved together with what the records did, so a part that comes again is known.
package otlp

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"strconv"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"riffle/sources"
	"riffle/sources/lines"
)

func init() { sources.Register("otlp", configure) }

const (
	// defaultMaxRequest is what OTLP recommends.
	defaultMaxRequest = 20 << 20
	// longestRetryWindow is within the time for which Riffle waits for any stream.
	longestRetryWindow = 4 * time.Minute
)

// timeouts are fixed, but for tests.
type timeouts struct {
	// header and body are for a client to send those.
	header, body time.Duration
	// checkpoint is how long a request waits for one. It is below the 10 seconds after which SDKs give up.
	checkpoint time.Duration
	// sender is how long one is remembered after its last request.
	sender time.Duration
}

type source struct {
	listen, token       string
	cert, key, clientCA string
	maxRequest, maxLine int
	maxConnections      int
	retryWindow         time.Duration
	timeouts            timeouts
}

func configure(o sources.Options) sources.Source {
	s := &source{
		listen:         o.Text("listen", "127.0.0.1:4318"),
		token:          o.Text("token", ""),
		cert:           o.Path("tls_cert", ""),
		key:            o.Path("tls_key", ""),
		clientCA:       o.Path("tls_client_ca", ""),
		maxRequest:     o.Int("max_request", defaultMaxRequest, 1<<10, 256<<20),
		maxLine:        o.Int("max_line", lines.DefaultMaxLine, lines.MinMaxLine, lines.MaxMaxLine),
		maxConnections: o.Int("max_connections", 2048, 1, 1<<20),
		retryWindow:    o.Duration("retry_window", time.Minute),
		timeouts:       timeouts{header: 10 * time.Second, body: 30 * time.Second, checkpoint: 8 * time.Second, sender: time.Hour},
	}
	_, port, err := net.SplitHostPort(s.listen)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		o.Fail("listen", fmt.Sprintf(`cannot listen on %q: write a host and a port, such as "127.0.0.1:4318"`, s.listen))
	}
	switch {
	case s.cert != "" && s.key == "":
		o.Fail("tls_cert", "tls_cert needs tls_key")
	case s.key != "" && s.cert == "":
		o.Fail("tls_key", "tls_key needs tls_cert")
	case s.clientCA != "" && s.cert == "":
		o.Fail("tls_client_ca", "tls_client_ca needs tls_cert and tls_key")
	}
	if s.retryWindow > longestRetryWindow {
		o.Fail("retry_window", "retry_window must be at most 4m")
	}
	return s
}

func (s *source) Run(ctx context.Context, sink sources.Sink) error {
	secure, err := s.tlsConfig()
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", s.listen)
	if err != nil {
		return err
	}
	defer listener.Close()

	ctx, cancel := context.WithCancel(ctx)
	d := newDispatcher(ctx, s, sink)
	defer d.workers.Wait()
	defer cancel()
	if err := d.open(); err != nil {
		return err
	}
	sink.Logger().Info("listening", zap.String("address", listener.Addr().String()))
	if tcp, is := listener.Addr().(*net.TCPAddr); is && !tcp.IP.IsLoopback() && s.token == "" && s.clientCA == "" {
		sink.Logger().Warn("anyone who can reach the address may send records: set token or tls_client_ca")
	}
	sink.Ready()
	return newHandler(s, sink, d).serve(ctx, netutil.LimitListener(listener, s.maxConnections), secure)
}

// tlsConfig is nil for plain HTTP.
func (s *source) tlsConfig() (*tls.Config, error) {
	if s.cert == "" {
		return nil, nil
	}
	// The files are read for each connection, so a renewed certificate needs no restart.
	load := func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		pair, err := tls.LoadX509KeyPair(s.cert, s.key)
		return &pair, err
	}
	if _, err := load(nil); err != nil {
		return nil, fmt.Errorf("tls_cert and tls_key: %w", err)
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: load}
	if s.clientCA == "" {
		return config, nil
	}
	text, err := os.ReadFile(s.clientCA)
	if err != nil {
		return nil, fmt.Errorf("tls_client_ca: %w", err)
	}
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("tls_client_ca: %s has no PEM certificate", s.clientCA)
	}
	return config, nil
}
