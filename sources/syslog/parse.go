package syslog

import (
	"bytes"
	"cmp"
	"os"
	"regexp"
	"slices"
	"strconv"
	"time"

	gosyslog "github.com/leodido/go-syslog/v4"
	"github.com/leodido/go-syslog/v4/rfc5424"

	"riffle/sources"
	"riffle/sources/internal/classic"
)

// parser is not safe for concurrent use.
type parser struct {
	modern   gosyslog.Machine
	hostname string
}

func newParser() *parser {
	hostname, _ := os.Hostname() // localhost will do without one
	return &parser{rfc5424.NewMachine(), cmp.Or(hostname, "localhost")}
}

// loose takes apart what is near enough to RFC 3164. The library's parser for that
// gives no message for one with Latin-1 or control bytes, and garbles "tag[1]:text".
var loose = regexp.MustCompile(`^(?:<(\d{1,3})>)?(?:(\w{3} [ \d]?\d \d\d:\d\d:\d\d(?:\.\d+)?|\d{4}-\d\d-\d\dT\S+) (?:([^\s\[]*[^\s\[:]) )?)?(?:([^\s\[:]+)(?:\[([^\]\s]*)\])?: ?)?`)

// parse returns nil for an empty frame. Whatever cannot be parsed is the message's text.
func (p *parser) parse(frame []byte, peer string) *classic.Message {
	if frame = bytes.TrimRight(frame, "\r\n\x00"); len(frame) == 0 {
		return nil
	}
	m := &classic.Message{Time: time.Now(), Severity: -1, Facility: -1}
	if parsed, err := p.modern.Parse(frame); err == nil {
		fromModern(m, parsed)
	} else {
		fromOld(m, frame)
	}
	if m.Host = cmp.Or(m.Host, peer, p.hostname); peer != "" {
		m.Fields = append(m.Fields, sources.Field{Name: "peer", Value: []byte(peer)})
	}
	return m
}

func text(field *string) string {
	if field == nil {
		return ""
	}
	return *field
}

func fromModern(m *classic.Message, parsed gosyslog.Message) {
	modern, ok := parsed.(*rfc5424.SyslogMessage)
	if !ok {
		return
	}
	m.Host, m.App, m.PID, m.Text = text(modern.Hostname), text(modern.Appname), text(modern.ProcID), []byte(text(modern.Message))
	if modern.Priority != nil {
		m.Facility, m.Severity = int(*modern.Priority>>3), int(*modern.Priority&7)
	}
	// rsyslog passes on the space that followed the tag in the message that it got.
	m.Text = bytes.TrimPrefix(bytes.TrimPrefix(m.Text, []byte("\ufeff")), []byte(" "))
	if modern.Timestamp != nil {
		m.Time = *modern.Timestamp
	}
	if modern.MsgID != nil {
		m.Fields = append(m.Fields, sources.Field{Name: "msgid", Value: []byte(*modern.MsgID)})
	}
	if modern.StructuredData == nil {
		return
	}
	for id, parameters := range *modern.StructuredData {
		for name, value := range parameters {
			m.Fields = append(m.Fields, sources.Field{Name: "sd." + id + "." + name, Value: []byte(value)})
		}
	}
}

func fromOld(m *classic.Message, frame []byte) {
	const longestHeader = 512
	parts := loose.FindSubmatch(frame[:min(len(frame), longestHeader)])
	// The time stays as it was sent, so that a spec's time.zone can apply to it.
	m.Stamp, m.Host, m.App, m.PID = string(parts[2]), string(parts[3]), string(parts[4]), string(parts[5])
	m.Text = slices.Clone(frame[len(parts[0]):])
	if priority, err := strconv.Atoi(string(parts[1])); err == nil {
		m.Facility, m.Severity = priority>>3, priority&7
	}
}
