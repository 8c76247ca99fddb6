package otlp

import "sync"

const (
	// maxWaiting bounds the requests that are being read or wait for a checkpoint.
	maxWaiting = 512
	// leastRoom is the bytes that they may take together, unless twice max_request is more.
	leastRoom = 16 << 20
)

// limits are in bytes: for one request's body, and for all requests together.
type limits struct{ request, room int }

// limitsOf keeps requests to a quarter of the garbage collector's limit, which follows max_memory.
// A body is in memory up to three times while it is read and decoded, and the last one may not have been collected.
func limitsOf(maxRequest int, heapLimit int64) limits {
	room := int(min(int64(max(leastRoom, 2*maxRequest)), heapLimit/4))
	return limits{request: min(maxRequest, room), room: room}
}

// room is the memory for requests, from their first byte until they are checkpointed.
type room struct {
	mu              sync.Mutex
	bytes, requests int
}

// claim is one request's share of a room.
type claim struct {
	room *room
	// limits are those of the moment when the request came. A reload may change them.
	limits limits
	bytes  int
}

// resize reports whether there was room. A request that is alone always has it, or it could never be taken.
func (c *claim) resize(bytes int) bool {
	r := c.room
	r.mu.Lock()
	defer r.mu.Unlock()
	others := r.bytes - c.bytes
	isNew := c.bytes == 0
	if bytes > c.bytes && others > 0 && others+bytes > c.limits.room || isNew && r.requests == maxWaiting {
		return false
	}
	if isNew {
		r.requests++
	}
	r.bytes, c.bytes = others+bytes, bytes
	return true
}

func (c *claim) release() {
	r := c.room
	r.mu.Lock()
	defer r.mu.Unlock()
	if c.bytes > 0 {
		r.requests--
	}
	r.bytes -= c.bytes
	c.bytes = 0
}
