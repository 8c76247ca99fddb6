package syslog

import (
	"bytes"
	"cmp"
	"os"
	"regexp"
	"slices"
	"strconv"

	"riffle/sources"
	"riffle/sources/internal/classic"
)

// fault says what was wrong with a message's header. It is the reason under which that is counted.
type fault string

const (
	noFault fault = ""
	// noHeader is a message with neither a priority nor a time.
	noHeader fault = "no_header"
	// badHeader is one that begins as RFC 5424 says, and does not go on so.
	badHeader fault = "bad_header"
)

// maxPriority is the last facility's last severity.
const maxPriority = 191

var priorityPart = regexp.MustCompile(`^<(\d{1,3})>`)

// parser makes messages of frames. Only what is surely a header is taken as one.
// All that follows is the message's text, byte for byte.
//
// leodido/go-syslog, even at its best effort, loses the text of "<14>app: started", and of
// an RFC 5424 message whose time has nanoseconds or whose app has over 48 characters.
type parser struct {
	// hostname is for messages that name no host and come over a unix socket.
	hostname string
}

func newParser() parser {
	hostname, _ := os.Hostname() // localhost will do without one
	return parser{cmp.Or(hostname, "localhost")}
}

// parse returns nil for an empty frame. The message does not refer to the frame's memory.
func (p parser) parse(frame []byte, came arrival) (*classic.Message, fault) {
	frame = slices.Clone(bytes.TrimRight(frame, "\r\n\x00"))
	if len(frame) == 0 {
		return nil, noFault
	}
	m := &classic.Message{Time: came.at, Severity: -1, Facility: -1, Text: frame}
	found := takeHeader(m)
	m.Host = cmp.Or(m.Host, came.peer, p.hostname)
	if came.peer != "" {
		addField(m, "peer", []byte(came.peer))
	}
	return m, found
}

// takeHeader moves the header from the message's text to its other parts, as
// each function called take does with its own piece.
func takeHeader(m *classic.Message) fault {
	hasPriority := takePriority(m)
	if hasPriority && begins5424.Match(m.Text) {
		return take5424(m)
	}
	hasTime := take3164(m)
	if !hasPriority && !hasTime {
		return noHeader
	}
	return noFault
}

func takePriority(m *classic.Message) bool {
	parts := priorityPart.FindSubmatch(m.Text)
	if parts == nil {
		return false
	}
	priority, _ := strconv.Atoi(string(parts[1])) // they are digits
	rest := m.Text[len(parts[0]):]
	// A number that is too large is a priority only if the rest of a header vouches for it.
	if priority > maxPriority && !begins5424.Match(rest) && !stampPart.Match(rest) {
		return false
	}
	m.Facility = priority >> 3
	m.Severity = priority & 7
	m.Text = rest
	return true
}

func addField(m *classic.Message, name string, value []byte) {
	m.Fields = append(m.Fields, sources.Field{Name: name, Value: value})
}
