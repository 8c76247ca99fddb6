// Package classic writes a message the way a syslog file has it, so that one
// spec serves files, the journal and the network alike.
package classic

import (
	"bytes"
	"time"

	"github.com/cespare/xxhash/v2"

	"riffle/sources"
	"riffle/sources/internal/split"
)

// Severities and Facilities are the names of syslog's numbers.
var (
	Severities = []string{"emerg", "alert", "crit", "err", "warning", "notice", "info", "debug"}
	Facilities = []string{
		"kern", "user", "mail", "daemon", "auth", "syslog", "lpr", "news", "uucp", "cron", "authpriv", "ftp", "ntp", "audit", "alert", "clock",
		"local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7",
	}
)

// Message is a message's parts. Any may be empty.
type Message struct {
	Time time.Time
	// Stamp stands for Time in the line, for a time that has no zone or year.
	Stamp          string
	Host, App, PID string
	// Severity and Facility are numbers, or -1.
	Severity, Facility int
	Text               []byte
	// ID tells the message from its stream's others, unless it is zero.
	ID     int64
	Cut    bool
	Fields []sources.Field
}

// AddTo gives b the line "TIME HOST APP[PID]: TEXT", and the parts as its fields.
func (m *Message) AddTo(b *sources.Batch) {
	start := len(b.Buffer)
	b.Buffer = append(b.Buffer, m.Stamp...)
	if m.Stamp == "" {
		b.Buffer = m.Time.AppendFormat(b.Buffer, "2006-01-02T15:04:05.000000-07:00")
	}
	b.Buffer = append(b.Buffer, ' ')
	b.Buffer = append(b.Buffer, m.Host...)
	b.Buffer = append(b.Buffer, ' ')
	b.Buffer = append(b.Buffer, m.App...)
	if m.PID != "" {
		b.Buffer = append(b.Buffer, '[')
		b.Buffer = append(b.Buffer, m.PID...)
		b.Buffer = append(b.Buffer, ']')
	}
	if m.App != "" || m.PID != "" {
		b.Buffer = append(b.Buffer, ": "...)
	}
	text := split.Tidy(bytes.TrimRight(m.Text, "\r\n\x00"))
	b.Buffer = append(b.Buffer, text...)

	fields := m.Fields
	fields = append(fields, sources.Field{Name: "message", Value: text})
	add := func(name, value string) {
		if value != "" {
			fields = append(fields, sources.Field{Name: name, Value: []byte(value)})
		}
	}
	add("host", m.Host)
	add("app", m.App)
	add("pid", m.PID)
	if m.Severity >= 0 && m.Severity < len(Severities) {
		add("severity", Severities[m.Severity])
	}
	if m.Facility >= 0 && m.Facility < len(Facilities) {
		add("facility", Facilities[m.Facility])
	}
	b.Lines = append(b.Lines, b.Buffer[start:])
	b.Unnumbered = true
	b.Details = append(b.Details, sources.Detail{Line: m.ID, Time: m.Time, Fields: fields, Sequence: xxhash.Sum64String(m.Host)})
	if m.Cut {
		b.Cut = append(b.Cut, 0)
	}
}

// Full reports whether b has enough messages, whose fields take memory too.
func Full(b *sources.Batch) bool {
	const most = 512
	return len(b.Lines) >= most || len(b.Buffer) > cap(b.Buffer)/2 && len(b.Lines) > 0
}
