package otlp

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http"

	"connectrpc.com/connect"
)

// gRPC is spoken by connect, which is a plain http.Handler. So it has the port, the TLS, the token
// and the timeouts of OTLP/HTTP, and reads a body no faster than memory is granted for it.

const (
	exportMethod = "/opentelemetry.proto.collector.logs.v1.LogsService/Export"
	// prefixBytes come before a message, and give its length.
	prefixBytes = 5
)

func isGRPC(r *http.Request) bool {
	in, _ := encodingOf(r)
	return in == inGRPC
}

// serveGRPC makes a handler for the one request, since its readers charge that request's claim.
func (h *handler) serveGRPC(w http.ResponseWriter, r *http.Request, memory *claim) {
	// On the wire a unary call is a stream of one message. Served as a stream, it shows Riffle why a message could not be read.
	export := func(ctx context.Context, stream *connect.ClientStream[message]) (*connect.Response[message], error) {
		call := r.WithContext(ctx) // which ends at the client's deadline
		refused := h.take(call, memory, func(*http.Request, *claim) ([]byte, error) { return receive(stream) })
		if refused != nil {
			h.refuse(call, refused)
			return nil, refused.forGRPC()
		}
		return connect.NewResponse(new(message)), nil
	}
	newInflater := func() connect.Decompressor { return &inflater{memory: memory} }
	newDeflater := func() connect.Compressor { return gzip.NewWriter(nil) }
	metered := r.WithContext(r.Context())
	limited := http.MaxBytesReader(nil, wire{r.Body}, int64(prefixBytes+memory.limits.request))
	metered.Body = &meter{ReadCloser: limited, memory: memory}
	connect.NewClientStreamHandler(exportMethod, export,
		connect.WithCodec(verbatim{}),
		connect.WithReadMaxBytes(memory.limits.request),
		connect.WithCompression("gzip", newInflater, newDeflater),
		connect.WithCompressMinBytes(1), // the response is empty
	).ServeHTTP(w, metered)
}

func receive(stream *connect.ClientStream[message]) ([]byte, error) {
	switch {
	case stream.Receive():
		return *stream.Msg(), nil
	case stream.Err() == nil:
		return nil, errors.New("the call has no message")
	}
	switch connect.CodeOf(stream.Err()) {
	case connect.CodeResourceExhausted:
		return nil, errTooLarge
	case connect.CodeCanceled, connect.CodeDeadlineExceeded:
		return nil, errBrokenOff
	default:
		return nil, stream.Err()
	}
}

// forGRPC has UNAVAILABLE for all that is to be sent again. Every exporter retries after that, and few after RESOURCE_EXHAUSTED.
func (r *refusal) forGRPC() error {
	code := r.code()
	if r.isRetryable() {
		code = connect.CodeUnavailable
	}
	return connect.NewError(code, errors.New(r.message))
}

// inflater is gzip within a request's limits.
type inflater struct {
	io.ReadCloser
	memory *claim
}

func (i *inflater) Reset(from io.Reader) error {
	inflated, err := gzip.NewReader(from)
	if err != nil {
		return err
	}
	limited := http.MaxBytesReader(nil, inflated, int64(i.memory.limits.request))
	i.ReadCloser = &meter{ReadCloser: limited, memory: i.memory, read: i.memory.bytes}
	return nil
}

// message is protobuf as it is on the wire.
type message []byte

// verbatim is a codec for messages alone, in place of the one for generated types.
type verbatim struct{}

func (verbatim) Name() string { return "proto" }

func (verbatim) Marshal(from any) ([]byte, error) { return *from.(*message), nil }

func (verbatim) Unmarshal(data []byte, to any) error {
	*to.(*message) = bytes.Clone(data) // the library uses data again
	return nil
}
