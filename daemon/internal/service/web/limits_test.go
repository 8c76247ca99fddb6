package web

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"time"
)

func TestAConnectionBeyond256Waits(t *testing.T) {
	const limit = 256
	var served atomic.Int64
	s := listen(t, "127.0.0.1:0", "", func(context.Context, func(*Subject)) error {
		served.Add(1)
		return nil
	})
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	ask := func(c net.Conn) {
		_, err := io.WriteString(c, "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
		must(err)
	}
	awaitAnswer := func(c net.Conn) {
		must(c.SetReadDeadline(time.Now().Add(time.Minute)))
		response, err := http.ReadResponse(bufio.NewReader(c), nil)
		must(err)
		must(response.Body.Close())
	}
	connect := func() net.Conn {
		c, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.Address())
		must(err)
		t.Cleanup(func() { _ = c.Close() })
		ask(c)
		return c
	}

	var open []net.Conn
	for i := range limit {
		open = append(open, connect())
		awaitAnswer(open[i])
	}
	waiting := connect()
	// Another round gives the server every chance to serve one too many.
	for _, c := range open {
		ask(c)
		awaitAnswer(c)
	}
	if got := served.Load(); got != 2*limit {
		t.Fatalf("%d requests were served, want %d", got, 2*limit)
	}
	must(open[0].Close())
	awaitAnswer(waiting)
}
