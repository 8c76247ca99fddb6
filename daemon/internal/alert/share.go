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
	used := 0
	for _, e := range q.entries {
		if e.bytes == 0 {
			e.bytes = e.Message.bytes()
		}
		used += e.bytes
	}
	return used < o.share/len(o.queues)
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
