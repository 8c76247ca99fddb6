package otlp

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"net"
	"testing"

	"riffle/sources/sourcetest"
)

func TestWaitingRequestsAreBoundedInNumberAndBytes(t *testing.T) {
	for size, want := range map[int]int{1: maxWaiting, 1 << 20: leastRoom >> 20} {
		r := new(room)
		for range 2 * maxWaiting {
			(&claim{room: r, limits: limits{room: leastRoom}}).resize(size)
		}
		if r.requests != want || r.bytes != want*size {
			t.Errorf("%d requests of %d bytes wait, and take %d", r.requests, size, r.bytes)
		}
	}
}

func TestRequestsKeepWithinTheMemoryLimit(t *testing.T) {
	for heapLimit, want := range map[int64]limits{
		math.MaxInt64: {request: 64 << 20, room: 128 << 20},
		320 << 20:     {request: 64 << 20, room: 80 << 20},
		48 << 20:      {request: 12 << 20, room: 12 << 20},
	} {
		if got := limitsOf(defaultMaxRequest, heapLimit); got != want {
			t.Errorf("with a heap of %d, got %+v, want %+v", heapLimit, got, want)
		}
	}
}

func TestAClientThatIsStillWritingIsToldOfItsRefusal(t *testing.T) {
	r := newRig(t, sourcetest.Options{})
	r.source.heapLimit = func() int64 { return 4 << 20 }
	r.start(nil)
	conn, err := net.Dial("tcp", r.source.listen)
	must(t, err)
	defer conn.Close()
	const size = 32 << 20 // more than the kernel's buffers take
	const header = "POST /v1/logs HTTP/1.1\r\nHost: riffle\r\nConnection: close\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"
	_, err = fmt.Fprintf(conn, header+"%s", size, make([]byte, size))
	must(t, err)
	got, err := io.ReadAll(conn)
	if err != nil || !bytes.HasPrefix(got, []byte("HTTP/1.1 413")) || !bytes.Contains(got, []byte("raise max_memory")) {
		t.Errorf("got %q, %v", got, err)
	}
}
