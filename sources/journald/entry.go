package journald

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"os"
	"strconv"
	"time"

	"github.com/cespare/xxhash/v2"

	"riffle/sources"
	"riffle/sources/internal/classic"
)

// readEntry returns a line of journalctl's output, or nil for one that is too
// large. An entry can hold a whole core dump, at four characters for each byte.
func readEntry(r *bufio.Reader, maxLine int) ([]byte, error) {
	var entry []byte
	for size := 0; ; {
		part, err := r.ReadSlice('\n')
		if size += len(part); size > 8*maxLine+32<<20 {
			entry = nil
		} else {
			entry = append(entry, part...)
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return entry, err
		}
	}
}

// values are a field's. journalctl writes text as a string, anything else as a
// list of bytes, and a field that is repeated as a list of either.
type values [][]byte

func (v *values) UnmarshalJSON(data []byte) error {
	var text string
	var raw []byte
	var several []values
	switch {
	case data[0] == 'n':
	case json.Unmarshal(data, &text) == nil:
		*v = values{[]byte(text)}
	case !bytes.ContainsAny(data[1:], `["n`) && json.Unmarshal(data, &raw) == nil:
		*v = values{raw}
	default:
		if err := json.Unmarshal(data, &several); err != nil {
			return err
		}
		for _, one := range several {
			*v = append(*v, one...)
		}
	}
	return nil
}

type entry struct {
	classic.Message
	cursor string
	micros int64
	// own is for what this very process wrote.
	own bool
}

var started, ownPID = time.Now(), strconv.Itoa(os.Getpid())

func parseEntry(data []byte, maxLine int) (e entry, ok bool) {
	var fields map[string]values
	if json.Unmarshal(data, &fields) != nil {
		return e, false
	}
	first := func(name string) string {
		if len(fields[name]) == 0 {
			return ""
		}
		return string(fields[name][0])
	}
	number := func(name string) int {
		if n, err := strconv.Atoi(first(name)); err == nil {
			return n
		}
		return -1
	}
	micros, err := strconv.ParseInt(first("__REALTIME_TIMESTAMP"), 10, 64)
	e.cursor, e.micros = first("__CURSOR"), micros
	text := bytes.Join(fields["MESSAGE"], []byte("\n"))
	e.Message = classic.Message{
		Time: time.UnixMicro(micros), Host: cmp.Or(first("_HOSTNAME"), "localhost"),
		App: cmp.Or(first("SYSLOG_IDENTIFIER"), first("_COMM"), "unknown"), PID: cmp.Or(first("SYSLOG_PID"), first("_PID")),
		Severity: number("PRIORITY"), Facility: number("SYSLOG_FACILITY"),
		Text: text[:min(len(text), maxLine)], Cut: len(text) > maxLine, ID: int64(xxhash.Sum64String(e.cursor)>>1 | 1),
	}
	e.own = first("_PID") == ownPID && first("_TRANSPORT") == "stdout" && e.Time.After(started)
	// systemd's own messages about a unit name it in UNIT.
	if unit := cmp.Or(first("UNIT"), first("_SYSTEMD_UNIT")); unit != "" {
		e.Fields = append(e.Fields, sources.Field{Name: "unit", Value: []byte(unit)})
	}
	for name, list := range fields {
		for _, value := range list {
			e.Fields = append(e.Fields, sources.Field{Name: name, Value: value[:min(len(value), maxLine)]})
		}
	}
	return e, err == nil && e.cursor != ""
}
