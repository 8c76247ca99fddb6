package alert

// SetShare limits the bytes of waiting messages, evenly for each receiver. Beyond that, violations are sent as a count. Zero is no limit.
func (o *Outbox) SetShare(bytes int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.share = bytes
}

func (o *Outbox) hasRoom(q *queue) bool {
	if o.share == 0 {
		return true
	}
	return bytesOf(q.entries) < o.share/len(o.queues)
}

// hasRoomForFiring gives delivered messages half as much again as those that wait.
func (o *Outbox) hasRoomForFiring(q *queue) bool {
	return o.share == 0 || bytesOf(q.delivered) < o.share/len(o.queues)/2
}

func bytesOf(entries []*entry) (bytes int) {
	const timeoutBytes = 100
	for _, e := range entries {
		if e.bytes == 0 {
			e.bytes = e.Message.bytes()
		}
		bytes += e.bytes + len(e.Timeouts)*timeoutBytes
	}
	return bytes
}

// bytes is about how much memory a message takes.
func (m *Message) bytes() int {
	// This covers the structs, the maps and the trace.
	const fixed = 1500
	size := fixed + len(m.Text) + len(m.Reason)
	for _, values := range []map[string]string{m.Key, m.Fields} {
		for _, value := range values {
			size += len(value)
		}
	}
	return size
}
