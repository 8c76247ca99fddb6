// Package web serves metrics, health, a read-only API and the status page. docs/http.md lists the routes.
package web

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"embed"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/net/netutil"

	"riffle/daemon/internal/output/jsonlog"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/service/status"
	"riffle/spec"
)

//go:embed page
var page embed.FS

// Subject is what a request may look at. It is only valid during the look.
type Subject struct {
	status.View
	Reporter         *jsonlog.Reporter
	Board            *notice.Board
	Specs            []*spec.Spec
	Command, Version string
	Started          time.Time
	Ready            bool
	// Rejected is why the last reload failed, or nil.
	Rejected error
}

// Visit calls look on the daemon's own goroutine, unless ctx ends first.
type Visit func(ctx context.Context, look func(*Subject)) error

const (
	// patience is how long a request waits for a pipeline that may be hung.
	patience       = 5 * time.Second
	maxConnections = 256
)

// Server is a running HTTP server.
type Server struct {
	server   *http.Server
	address  net.Addr
	loopback bool
	// host is the name that the configuration gives the address.
	host  string
	token atomic.Pointer[string]
	visit Visit
}

// Listen starts to serve.
func Listen(address, token string, logger *zap.Logger, visit Visit) (*Server, error) {
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve HTTP: %w", err)
	}
	s := &Server{address: listener.Addr(), visit: visit, loopback: isLoopback(listener.Addr().String()), host: hostOf(address)}
	s.SetToken(token)
	if !s.loopback && token == "" {
		logger.Warn("the status page and API are off: away from loopback they need a token", zap.String("listen", address))
	}
	files, _ := fs.Sub(page, "page") // it is embedded, so it is there
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", s.metrics())
	routes.HandleFunc("GET /healthz", s.health(false))
	routes.HandleFunc("GET /readyz", s.health(true))
	routes.Handle("GET /api/v1/", s.guarded(s.api()))
	routes.Handle("GET /", s.guarded(http.FileServerFS(files)))
	s.server = &http.Server{
		Handler: s.hardened(routes), ErrorLog: zap.NewStdLog(logger),
		ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
	}
	go func() { _ = s.server.Serve(netutil.LimitListener(listener, maxConnections)) }() // it ends with Close
	return s, nil
}

// Address is the one listened on, with the port that was chosen for port 0.
func (s *Server) Address() string { return s.address.String() }

// SetToken changes the token. An empty one is none.
func (s *Server) SetToken(token string) { s.token.Store(&token) }

// Close ends all connections.
func (s *Server) Close() { _ = s.server.Close() }

func hostOf(address string) string {
	if host, _, err := net.SplitHostPort(address); err == nil {
		return host
	}
	return strings.Trim(address, "[]")
}

func isLoopback(address string) bool {
	host := hostOf(address)
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

func (s *Server) hardened(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "+
			"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "no-referrer")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		// Another site can point its own name at 127.0.0.1, and so read from a visitor's browser.
		if s.loopback && !isLoopback(r.Host) && hostOf(r.Host) != s.host {
			http.Error(w, "Riffle listens on loopback, and answers only to localhost and loopback addresses.", http.StatusForbidden)
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), patience)
		defer cancel()
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}

// guarded is for whatever shows log text.
func (s *Server) guarded(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		token := *s.token.Load()
		given, bearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		if !bearer {
			_, given, _ = r.BasicAuth()
		}
		want, got := sha256.Sum256([]byte(token)), sha256.Sum256([]byte(given))
		switch {
		case token == "" && !s.loopback:
			http.Error(w, "Away from loopback the page and API need a token: set token in the configuration, or RIFFLE_TOKEN.", http.StatusForbidden)
		case token != "" && subtle.ConstantTimeCompare(want[:], got[:]) != 1:
			w.Header().Set("WWW-Authenticate", `Basic realm="Riffle: any name, and the token as the password"`)
			http.Error(w, "Give the token as a bearer token, or as the password.", http.StatusUnauthorized)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (s *Server) health(needReady bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ready := false
		err := s.visit(r.Context(), func(subject *Subject) { ready = subject.Ready && !subject.IsRefused })
		switch {
		case err != nil:
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		case needReady && !ready:
			http.Error(w, "not ready", http.StatusServiceUnavailable)
		default:
			fmt.Fprintln(w, "ok")
		}
	}
}
