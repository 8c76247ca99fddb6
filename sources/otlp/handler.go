package otlp

import (
	"bytes"
	"context"
	"crypto/subtle"
	"crypto/tls"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"

	"go.uber.org/zap"

	"riffle/sources"
)

const (
	logsPath          = "/v1/logs"
	tooManyAttributes = "too_many_attributes"
	emptyRequest      = "request_empty"
	// idleLimit is above the 90 seconds after which Go's client closes a connection itself.
	// Its exporter drops a request that meets a connection which the server is closing.
	idleLimit = 5 * time.Minute
	// stopLimit is how long clients get to take their last responses.
	stopLimit = time.Second
)

// handler is the HTTP side of one Run.
type handler struct {
	*source
	sink       sources.Sink
	dispatcher *dispatcher
	room       room

	// gate is held for reading while the sink or the dispatcher is used. net/http's goroutines may
	// outlast their server, and isOver keeps them from both after Run has returned.
	gate   sync.RWMutex
	isOver bool
}

// serve returns when ctx ends or the listener fails.
func (h *handler) serve(ctx context.Context, listener net.Listener, secure *tls.Config) error {
	server := &http.Server{
		Handler: h, TLSConfig: secure, ErrorLog: log.New(serverLog{h}, "", 0), MaxHeaderBytes: 64 << 10,
		ReadHeaderTimeout: h.timeouts.header, ReadTimeout: h.timeouts.body, IdleTimeout: idleLimit,
		WriteTimeout: h.timeouts.body + h.timeouts.checkpoint + h.timeouts.header,
	}
	server.Protocols = new(http.Protocols)
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetHTTP2(true)
	server.Protocols.SetUnencryptedHTTP2(true) // as gRPC speaks without TLS
	failed := make(chan error, 1)
	go func() {
		if secure == nil {
			failed <- server.Serve(listener)
		} else {
			failed <- server.ServeTLS(listener, "", "")
		}
	}()
	var err error
	select {
	case err = <-failed:
	case <-ctx.Done():
	}

	limited, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopLimit)
	defer cancel()
	if server.Shutdown(limited) != nil {
		_ = server.Close() // the clients that are left have not been acknowledged
	}
	h.gate.Lock()
	defer h.gate.Unlock()
	h.isOver = true
	return err
}

// serverLog takes what net/http has to say of connections.
type serverLog struct{ *handler }

func (l serverLog) Write(message []byte) (int, error) {
	l.gate.RLock()
	defer l.gate.RUnlock()
	switch {
	case l.isOver:
	case bytes.Contains(message, []byte("TLS handshake error")):
		l.sink.Drop("tls_handshake", 1)
	default:
		l.sink.Logger().Warn("the HTTP server had trouble", zap.ByteString("error", bytes.TrimSpace(message)))
	}
	return len(message), nil
}

var stopping = refusal{http.StatusServiceUnavailable, "the source is stopping: try again"}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h.gate.RLock()
	defer h.gate.RUnlock()
	if h.isOver {
		stopping.write(w, r)
		return
	}
	if refused := h.check(r); refused != nil {
		h.refuse(r, refused)
		refused.write(w, r)
		return
	}
	memory := &claim{room: &h.room, limits: limitsOf(h.maxRequest, h.heapLimit())}
	if isGRPC(r) {
		h.serveGRPC(w, r, memory)
		return
	}
	if refused := h.take(r, memory, readBody); refused != nil {
		h.refuse(r, refused)
		refused.write(w, r)
		return
	}
	writeSuccess(w, r)
}

// refuse does all that comes before a refusal is written.
func (h *handler) refuse(r *http.Request, refused *refusal) {
	h.sink.Drop(refused.reason(), 1)
	switch {
	case refused.isRetryable():
		h.dispatcher.unsent.noteRefusal(time.Now())
	case refused.losesRecords():
		// The client's next records must find the gap there, even after a crash. If it is not saved in time, the refusal still stands.
		_ = h.await(r.Context(), h.dispatcher.unsent.noteLoss())
	}
	// A client that is still writing would see a broken connection, and not the answer. The server's ReadTimeout ends this.
	_, _ = io.Copy(io.Discard, r.Body)
}

// check looks at all but the body.
func (h *handler) check(r *http.Request) *refusal {
	_, isKnownEncoding := encodingOf(r)
	path := logsPath
	if isGRPC(r) {
		path = exportMethod
	}
	switch compression := compressionOf(r); {
	case !h.isAuthorized(r):
		return &refusal{http.StatusUnauthorized, "the header Authorization must be Bearer and the source's token"}
	case r.URL.Path != path:
		return &refusal{http.StatusNotFound, "only logs are taken here, at " + path}
	case r.Method != http.MethodPost:
		return &refusal{http.StatusMethodNotAllowed, "the method must be POST"}
	case !isKnownEncoding:
		return &refusal{http.StatusUnsupportedMediaType, "Content-Type must be " + string(inProtobuf) + " or " + string(inJSON)}
	case compression != "" && compression != "gzip":
		return &refusal{http.StatusUnsupportedMediaType, "the compression must be gzip, or none"}
	default:
		return nil
	}
}

func (h *handler) isAuthorized(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return h.token == "" || strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare([]byte(token), []byte(h.token)) == 1
}

// bodyReader returns a request's message, inflated, and claims the memory for it.
type bodyReader func(*http.Request, *claim) ([]byte, error)

// take returns nil once the request's records are checkpointed.
func (h *handler) take(r *http.Request, memory *claim, readBody bodyReader) *refusal {
	parsed, refused := h.read(r, memory, readBody)
	if refused != nil {
		memory.release()
		return refused
	}
	if len(parsed.parts) == 0 {
		// OTLP has unknown names passed over, so JSON of any other shape comes to this, and must succeed.
		h.sink.Drop(emptyRequest, 1)
		memory.release()
		return nil
	}
	if parsed.crowded > 0 {
		h.sink.Drop(tooManyAttributes, parsed.crowded)
	}

	// From here on the records go their way whether or not the client waits, and a resend will be known.
	t := h.dispatcher.submit(parsed, memory.release)
	refused = h.await(r.Context(), t.saved)
	if refused == nil && r.Context().Err() == nil {
		h.dispatcher.answered(t)
	}
	return refused
}

// await returns nil if saved is closed in time.
func (h *handler) await(client context.Context, saved <-chan struct{}) *refusal {
	select {
	case <-saved:
		return nil
	case <-h.dispatcher.ctx.Done():
		return &stopping
	case <-client.Done():
	case <-time.After(h.timeouts.checkpoint):
	}
	return &refusal{http.StatusServiceUnavailable, "the records are not checkpointed yet: try again, and they will count once"}
}

func (h *handler) read(r *http.Request, memory *claim, readBody bodyReader) (*request, *refusal) {
	body, err := readBody(r, memory)
	if err != nil {
		return nil, h.refusalToRead(err, memory.limits.request)
	}
	in, _ := encodingOf(r)
	parsed, err := decode(body, in, peerOf(r))
	switch {
	case errors.Is(err, errTooManyItems):
		return nil, &refusal{http.StatusRequestEntityTooLarge, err.Error()}
	case err != nil:
		return nil, &refusal{http.StatusBadRequest, err.Error()}
	case !memory.resize(max(parsed.size, 1)):
		return nil, &refusal{http.StatusTooManyRequests, errNoRoom.Error()}
	default:
		return parsed, nil
	}
}

func decode(body []byte, in encoding, peer string) (*request, error) {
	if in != inJSON {
		return parse(body, peer)
	}
	body, err := fromJSON(body)
	if err != nil {
		return nil, err
	}
	return parse(body, peer)
}

// peerOf returns the client's address without its port, or "" for this machine.
func peerOf(r *http.Request) string {
	peer, err := netip.ParseAddrPort(r.RemoteAddr)
	if err != nil || peer.Addr().IsLoopback() {
		return ""
	}
	return peer.Addr().Unmap().String()
}
