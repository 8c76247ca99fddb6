package alert

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// Route is the way to an HTTP receiver.
type Route struct {
	// proxy is nil for a direct connection. It may hold a password.
	proxy  *url.URL
	client *http.Client
}

// direct is the route of an Endpoint that names none.
var direct = NewRoute(TLS{}, nil)

// NewRoute returns a route with connections of its own, so that none made with
// older certificates is used after a reload. proxy may be nil.
func NewRoute(trust TLS, proxy *url.URL) *Route {
	// This speaks HTTP/1.1 only: HTTP/2 would hide why a client certificate was refused.
	transport := &http.Transport{
		TLSClientConfig: trust.config(),
		Proxy:           http.ProxyURL(proxy),
		// A dial outlives the attempt that began it, so it needs limits of its own.
		DialContext:         (&net.Dialer{Timeout: dialLimit}).DialContext,
		TLSHandshakeTimeout: dialLimit,
		IdleConnTimeout:     90 * time.Second,
		OnProxyConnectResponse: func(_ context.Context, _ *url.URL, _ *http.Request, answer *http.Response) error {
			if answer.StatusCode != http.StatusOK {
				return proxyRefusal(answer.StatusCode)
			}
			return nil
		},
	}
	if proxy != nil && proxy.Scheme == "https" {
		transport.DialTLSContext = proxyDialer(trust.Authorities)
	}
	// A redirect could take a secret header elsewhere.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Route{proxy: proxy, client: &http.Client{Transport: transport, CheckRedirect: stay}}
}

const dialLimit = 30 * time.Second

// proxyDialer reaches an https proxy, for which the receiver's name and the
// client certificate are not meant. The system's authorities may vouch for it,
// and so may the private ones, unless that is nil.
func proxyDialer(private *x509.CertPool) func(ctx context.Context, network, address string) (net.Conn, error) {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		dial := func(authorities *x509.CertPool) (net.Conn, error) {
			dialer := tls.Dialer{NetDialer: &net.Dialer{Timeout: dialLimit}, Config: &tls.Config{RootCAs: authorities}}
			return dialer.DialContext(ctx, network, address)
		}
		conn, err := dial(private)
		if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); unknown && private != nil {
			return dial(nil)
		}
		return conn, err
	}
}

// proxyRefusal is the status with which a proxy would not pass a request on.
type proxyRefusal int

func (code proxyRefusal) Error() string {
	return fmt.Sprintf("the proxy answered %d %s", int(code), http.StatusText(int(code)))
}

// setHost sends a Host header, and still sends the request to its URL.
func (r *Route) setHost(request *http.Request, host string) {
	request.Host = host
	if r.proxy != nil && strings.HasPrefix(r.proxy.Scheme, "http") && request.URL.Scheme == "http" {
		// Otherwise net/http would ask the proxy for that host.
		request.URL.Opaque = "//" + request.URL.Host + request.URL.EscapedPath()
	}
}

// concealed words an error without the URL or the proxy. Even a host's name can be a secret.
func (r *Route) concealed(err error, u *url.URL) error {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		err = wrapper.Err
	}
	if refusal, ok := errors.AsType[proxyRefusal](err); ok {
		return refusal
	}
	peer := "the receiver"
	if failed, ok := errors.AsType[*net.OpError](err); ok && failed.Op == "proxyconnect" {
		peer = "the proxy"
	}
	if fault := tlsFault(err, peer); fault != nil {
		return fault
	}
	switch text := err.Error(); {
	case errors.Is(err, context.DeadlineExceeded):
		return errors.New(peer + " did not answer in time")
	case strings.Contains(text, `"`): // it quotes what the other side sent
		return errors.New(peer + "'s answer is not valid HTTP")
	case peer == "the proxy":
		text = strings.TrimPrefix(text, "proxyconnect tcp: ")
		return errors.New("the proxy cannot be reached: " + strings.ReplaceAll(text, r.proxy.Hostname(), "PROXY"))
	default:
		text = strings.ReplaceAll(text, u.Hostname(), "RECEIVER")
		if r.proxy != nil {
			text = strings.ReplaceAll(text, r.proxy.Hostname(), "PROXY")
		}
		return errors.New(text)
	}
}
