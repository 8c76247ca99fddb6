package otlp

import (
	"fmt"
	"mime"
	"net/http"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/encoding/protowire"
)

// encoding is a request's Content-Type, and so its response's.
type encoding string

const (
	inProtobuf encoding = "application/x-protobuf"
	inJSON     encoding = "application/json"
	inGRPC     encoding = "application/grpc"
)

// encodingOf gives JSON for one that it does not know, since a person is then likely to read the response.
func encodingOf(r *http.Request) (_ encoding, isKnown bool) {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	switch e := encoding(mediaType); e {
	case inProtobuf, inJSON, inGRPC:
		return e, true
	case inGRPC + "+proto":
		return inGRPC, true
	default:
		return inJSON, false
	}
}

// refusal is why a request was not acknowledged.
type refusal struct {
	status  int
	message string
}

// isRetryable says that OTLP has the client send the request again.
func (r *refusal) isRetryable() bool {
	return r.status == http.StatusTooManyRequests || r.status == http.StatusServiceUnavailable
}

// losesRecords says that a client's records were refused for good. Those without the
// token do not count: anyone could else keep Riffle in a gap, and so from raising alarms.
func (r *refusal) losesRecords() bool {
	return r.status == http.StatusBadRequest || r.status == http.StatusRequestEntityTooLarge || r.status == http.StatusUnsupportedMediaType
}

// reason is what the refusal is counted as.
func (r *refusal) reason() string {
	switch {
	case r.isRetryable():
		return "request_deferred"
	case r.status == http.StatusUnauthorized:
		return "request_unauthorized"
	case r.status == http.StatusRequestEntityTooLarge:
		return "request_too_large"
	case r.status == http.StatusNotFound:
		return "request_not_logs"
	default:
		return "request_malformed"
	}
}

// code is the refusal's google.rpc.Code, which gRPC has for a status.
func (r *refusal) code() connect.Code {
	switch r.status {
	case http.StatusUnauthorized:
		return connect.CodeUnauthenticated
	case http.StatusNotFound, http.StatusMethodNotAllowed:
		return connect.CodeUnimplemented
	case http.StatusRequestEntityTooLarge, http.StatusTooManyRequests:
		return connect.CodeResourceExhausted
	case http.StatusServiceUnavailable:
		return connect.CodeUnavailable
	default:
		return connect.CodeInvalidArgument
	}
}

// write gives the client a google.rpc.Status. If that fails, there is nobody left to tell.
func (r *refusal) write(w http.ResponseWriter, to *http.Request) {
	in, _ := encodingOf(to)
	if in == inGRPC {
		_ = connect.NewErrorWriter().Write(w, to, r.forGRPC())
		return
	}
	header := w.Header()
	header.Set("Content-Type", string(in))
	switch {
	case r.isRetryable():
		header.Set("Retry-After", "1")
	case r.status == http.StatusUnauthorized:
		header.Set("WWW-Authenticate", "Bearer")
	case r.status == http.StatusMethodNotAllowed:
		header.Set("Allow", http.MethodPost)
	}
	w.WriteHeader(r.status)
	if in == inJSON {
		_, _ = fmt.Fprintf(w, `{"code":%d,"message":%s}`, r.code(), appendQuoted(nil, []byte(r.message)))
		return
	}
	const statusCode, statusMessage = 1<<3 | varint, 2<<3 | delimited
	body := protowire.AppendVarint([]byte{byte(statusCode)}, uint64(r.code()))
	body = append(body, byte(statusMessage))
	_, _ = w.Write(protowire.AppendString(body, r.message))
}

// writeSuccess gives the client an empty ExportLogsServiceResponse.
func writeSuccess(w http.ResponseWriter, to *http.Request) {
	in, _ := encodingOf(to)
	w.Header().Set("Content-Type", string(in))
	w.WriteHeader(http.StatusOK)
	if in == inJSON {
		_, _ = w.Write([]byte("{}"))
	}
}
