package otlp

import "testing"

func TestWaitingRequestsAreBoundedInNumberAndBytes(t *testing.T) {
	for size, want := range map[int]int{1: maxWaiting, 1 << 20: leastRoom >> 20} {
		r := &room{limit: leastRoom}
		for range 2 * maxWaiting {
			(&claim{room: r}).resize(size)
		}
		if r.requests != want || r.bytes != want*size {
			t.Errorf("%d requests of %d bytes wait, and take %d", r.requests, size, r.bytes)
		}
	}
}
