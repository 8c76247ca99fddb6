package otlp

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
)

var (
	errNoRoom   = errors.New("too many requests are waiting: try again")
	errTooLarge = errors.New("the body is too large")
	// errBrokenOff is no fault of the body's, so its exporter may well send it again.
	errBrokenOff = errors.New("the body came too slowly, or broke off: try again")
)

// compressionOf returns "" for none.
func compressionOf(r *http.Request) string {
	header := "Content-Encoding"
	if isGRPC(r) {
		header = "Grpc-Encoding"
	}
	switch name := strings.ToLower(r.Header.Get(header)); name {
	case "identity":
		return ""
	case "x-gzip":
		return "gzip"
	default:
		return name
	}
}

// wire is a body as it comes from the connection. Its errors cannot be taken for those of what decodes it.
type wire struct{ io.ReadCloser }

func (w wire) Read(p []byte) (int, error) {
	n, err := w.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = errBrokenOff
	}
	return n, err
}

// meter claims memory as the bytes come, so that a stalled client holds little, whatever length it has announced.
type meter struct {
	io.ReadCloser
	memory *claim
	read   int
}

func (m *meter) Read(p []byte) (int, error) {
	const page = 4 << 10
	n, err := m.ReadCloser.Read(p)
	m.read += n
	pages := (m.read + page - 1) / page
	if !m.memory.resize(max(m.memory.bytes, pages*page, page)) {
		return 0, errNoRoom
	}
	return n, err
}

// readBody returns an OTLP/HTTP request's body, inflated. The limit holds both before and after that.
func readBody(r *http.Request, memory *claim) ([]byte, error) {
	limit := int64(memory.limits.request)
	if r.ContentLength > limit {
		return nil, errTooLarge
	}
	from := http.MaxBytesReader(nil, wire{r.Body}, limit)
	if compressionOf(r) == "gzip" {
		inflated, err := gzip.NewReader(from)
		if err != nil {
			return nil, err
		}
		from = http.MaxBytesReader(nil, inflated, limit)
	}
	return io.ReadAll(&meter{ReadCloser: from, memory: memory})
}

func (h *handler) refusalToRead(err error, limit int) *refusal {
	_, isOverLimit := errors.AsType[*http.MaxBytesError](err)
	switch {
	case errors.Is(err, errNoRoom):
		return &refusal{http.StatusTooManyRequests, errNoRoom.Error()}
	case errors.Is(err, errBrokenOff):
		// An exporter would not retry after a 408.
		return &refusal{http.StatusServiceUnavailable, errBrokenOff.Error()}
	case isOverLimit, errors.Is(err, errTooLarge):
		setting := "max_request"
		if limit < h.maxRequest {
			setting = "max_memory"
		}
		message := fmt.Sprintf("the body is larger than %d bytes: send smaller batches, or raise %s", limit, setting)
		return &refusal{http.StatusRequestEntityTooLarge, message}
	default:
		return &refusal{http.StatusBadRequest, "the body cannot be read: " + err.Error()}
	}
}
