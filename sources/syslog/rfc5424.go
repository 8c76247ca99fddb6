package syslog

import (
	"bytes"
	"regexp"
	"strings"
	"time"

	"riffle/sources/internal/classic"
)

// This file reads RFC 5424 as senders write it. The RFC's limits on lengths and
// digits are not enforced: Docker's tags, for one, are longer than it allows.

// nilValue stands for a part that the sender has left out.
const nilValue = "-"

// begins5424 fits a version and a time. A text that merely begins with a number does not fit.
var begins5424 = regexp.MustCompile(`^[1-9]\d{0,2} (?:- |\d{4}-\d\d-\d\d[Tt])`)

// take5424 reads "VERSION TIME HOST APP PID MSGID DATA TEXT".
func take5424(m *classic.Message) fault {
	const wordsBeforeData = 6
	words := bytes.SplitN(m.Text, []byte(" "), wordsBeforeData+1)
	if len(words) <= wordsBeforeData {
		return badHeader
	}
	stamp := valueOf(words[1])
	data, text, isSound := cutData(words[wordsBeforeData])
	if !isSound && stamp == "" {
		// With neither a time nor data, this may as well be a text such as "1 - the first of many steps".
		return badHeader
	}
	setTime(m, stamp)
	m.Host = valueOf(words[2])
	m.App = valueOf(words[3])
	m.PID = valueOf(words[4])
	if id := valueOf(words[5]); id != "" {
		addField(m, "msgid", []byte(id))
	}
	if !isSound {
		m.Text = words[wordsBeforeData]
		return badHeader
	}
	m.Fields = append(m.Fields, data...)
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	// rsyslog passes on the space that followed the tag in the message that it got.
	m.Text = bytes.TrimPrefix(text, []byte(" "))
	return noFault
}

func valueOf(word []byte) string {
	if string(word) == nilValue {
		return ""
	}
	return string(word)
}

func setTime(m *classic.Message, stamp string) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07"} {
		parsed, err := time.Parse(layout, strings.ToUpper(stamp))
		if err == nil {
			m.Time = parsed
			return
		}
	}
	// Any other time stays as it was sent, so that a spec's time.zone can apply to it.
	m.Stamp = stamp
}
