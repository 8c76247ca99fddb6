package alert

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Endpoint is where to post. Its URL and headers may be secrets.
type Endpoint struct {
	URL     string
	Headers map[string]string
	// Route is nil for a direct connection that trusts the system's authorities.
	Route *Route
}

// ContentType is application/json unless a header says otherwise.
func (e Endpoint) ContentType() string {
	for name, value := range e.Headers {
		if strings.EqualFold(name, "Content-Type") {
			return value
		}
	}
	return "application/json"
}

func (e Endpoint) post(ctx context.Context, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.URL, bytes.NewReader(body))
	if err != nil {
		return permanentError{errors.New("the URL is not valid")}
	}
	request.Header.Set("User-Agent", "riffle")
	request.Header.Set("Content-Type", e.ContentType())
	for name, value := range e.Headers {
		request.Header.Set(name, value)
	}
	route := cmp.Or(e.Route, direct)
	if host := request.Header.Get("Host"); host != "" {
		route.setHost(request, host)
	}
	response, err := route.client.Do(request)
	if err != nil {
		return route.concealed(err, request.URL)
	}
	defer response.Body.Close()
	// The answer may repeat the request's secrets, so it is only read to reuse the connection.
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10)
	code := response.StatusCode
	err = fmt.Errorf("the receiver answered %d %s", code, http.StatusText(code))
	switch {
	case code/100 == 2:
		return nil
	case code == http.StatusProxyAuthRequired:
		return proxyRefusal(code)
	case code >= 500 || code == http.StatusRequestTimeout || code == http.StatusTooEarly || code == http.StatusTooManyRequests:
		return laterError{err, retryAfter(response.Header.Get("Retry-After"))}
	default:
		return permanentError{err}
	}
}

func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return time.Until(at)
	}
	return 0
}

// Webhook posts a message as JSON, or as its Body says.
type Webhook struct {
	Endpoint
	Body *Body
}

// Send implements Sender.
func (w Webhook) Send(ctx context.Context, m *Message) error {
	body, err := json.Marshal(m)
	if w.Body != nil {
		body, err = w.Body.render(m)
	}
	if err != nil {
		return permanentError{err}
	}
	return w.post(ctx, body)
}
