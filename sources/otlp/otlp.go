package otlp

import (
	"context"
	"fmt"
	"net"
	"runtime/debug"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"riffle/sources"
	"riffle/sources/internal/listen"
	"riffle/sources/lines"
)

func init() { sources.Register("otlp", configure) }

const (
	// defaultMaxRequest is what OTLP recommends.
	defaultMaxRequest = 64 << 20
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
	tls                 listen.TLS
	maxRequest, maxLine int
	maxConnections      int
	retryWindow         time.Duration
	timeouts            timeouts
	// heapLimit returns the garbage collector's limit.
	heapLimit func() int64
}

func configure(o sources.Options) sources.Source {
	s := &source{
		listen:         o.Text("listen", "127.0.0.1:4318"),
		token:          o.Text("token", ""),
		tls:            listen.TLSOf(o),
		maxRequest:     o.Int("max_request", defaultMaxRequest, 1<<10, 256<<20),
		maxLine:        o.Int("max_line", lines.DefaultMaxLine, lines.MinMaxLine, lines.MaxMaxLine),
		maxConnections: o.Int("max_connections", 2048, 1, 1<<20),
		retryWindow:    o.Duration("retry_window", time.Minute),
		timeouts:       timeouts{header: 10 * time.Second, body: 30 * time.Second, checkpoint: 8 * time.Second, sender: time.Hour},
		heapLimit:      func() int64 { return debug.SetMemoryLimit(-1) },
	}
	if !listen.IsHostPort(s.listen) {
		o.Fail("listen", fmt.Sprintf(`cannot listen on %q: write a host and a port, such as "127.0.0.1:4318"`, s.listen))
	}
	switch {
	case s.tls.Cert != "" && s.tls.Key == "":
		o.Fail("tls_cert", "tls_cert needs tls_key")
	case s.tls.Key != "" && s.tls.Cert == "":
		o.Fail("tls_key", "tls_key needs tls_cert")
	case s.tls.ClientCA != "" && s.tls.Cert == "":
		o.Fail("tls_client_ca", "tls_client_ca needs tls_cert and tls_key")
	}
	if s.retryWindow > longestRetryWindow {
		o.Fail("retry_window", "retry_window must be at most 4m")
	}
	return s
}

func (s *source) Run(ctx context.Context, sink sources.Sink) error {
	secure, err := s.tls.Config()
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
	if tcp, is := listener.Addr().(*net.TCPAddr); is && !tcp.IP.IsLoopback() && s.token == "" && s.tls.ClientCA == "" {
		sink.Logger().Warn("anyone who can reach the address may send records: set token or tls_client_ca")
	}
	sink.Ready()
	h := &handler{source: s, sink: sink, dispatcher: d}
	return h.serve(ctx, netutil.LimitListener(listener, s.maxConnections), secure)
}
