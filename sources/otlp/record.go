package otlp

import (
	"bytes"
	"encoding/hex"
	"math"
	"slices"
	"strconv"
	"time"

	"riffle/sources"
	"riffle/sources/internal/split"
)

// maxAttributes is for each record, scope and resource. SDKs stop at 128.
const maxAttributes = 1024

const traceIDBytes, spanIDBytes = 16, 8

// severities are the names of the severity numbers.
var severities = [...]string{
	"",
	"TRACE", "TRACE2", "TRACE3", "TRACE4", "DEBUG", "DEBUG2", "DEBUG3", "DEBUG4", "INFO", "INFO2", "INFO3", "INFO4",
	"WARN", "WARN2", "WARN3", "WARN4", "ERROR", "ERROR2", "ERROR3", "ERROR4", "FATAL", "FATAL2", "FATAL3", "FATAL4",
}

// origin has the fields that the records of one scope share.
type origin struct {
	scope, resource []sources.Field
	// sequence is that of one logger in one request. Exporters group records by logger, and requests may overtake each other.
	sequence uint64
}

// record is a LogRecord that is still in its request's body.
type record struct {
	message []byte
	// time is in nanoseconds since 1970, or zero.
	time   int64
	origin *origin
}

// timeOf takes a time after 2262 for none. That is what an exporter makes of one before 1970.
func timeOf(message []byte) int64 {
	var own, observed int64
	for f := range fieldsOf(message) {
		switch {
		case f.number > math.MaxInt64:
		case f.tag == recordTime:
			own = int64(f.number)
		case f.tag == recordObservedTime:
			observed = int64(f.number)
		}
	}
	if own == 0 {
		return observed
	}
	return own
}

// appendAttributes leaves out those that have no value. isWhole is false if there were too many.
func appendAttributes(fields []sources.Field, message []byte, attributes tag) (_ []sources.Field, isWhole bool) {
	count := 0
	for pair := range each(message, attributes) {
		if count == maxAttributes {
			return fields, false
		}
		count++
		if choice := choiceOf(last(pair, pairValue)); choice.tag != 0 {
			fields = append(fields, sources.Field{Name: string(last(pair, pairKey)), Value: textOf(choice)})
		}
	}
	return fields, true
}

// heading is a record but for its time and attributes.
type heading struct {
	body                    field
	traceID, spanID         []byte
	severityText, eventName []byte
	severityNumber          uint64
}

func headingOf(message []byte) (h heading) {
	for f := range fieldsOf(message) {
		switch f.tag {
		case recordBody:
			h.body = choiceOf(f.bytes)
		case recordTraceID:
			h.traceID = f.bytes
		case recordSpanID:
			h.spanID = f.bytes
		case recordSeverityText:
			h.severityText = f.bytes
		case recordSeverityNumber:
			h.severityNumber = f.number
		case recordEventName:
			h.eventName = f.bytes
		}
	}
	return h
}

// writer adds records to one batch.
type writer struct {
	batch   *sources.Batch
	maxLine int
	// fields is the memory that the batch's details share.
	fields []sources.Field
	// crowded counts the records that had too many attributes.
	crowded int
}

// isFull counts fields too, for each takes more memory than many a line.
func (w *writer) isFull() bool {
	const mostLines, mostFields = 512, 16 << 10
	b := w.batch
	return len(b.Lines) >= mostLines || len(w.fields) >= mostFields || len(b.Lines) > 0 && len(b.Buffer) > cap(b.Buffer)/2
}

func (w *writer) add(r record) {
	h := headingOf(r.message)
	w.addLine(h.body)

	// Of fields with one name the first counts, so the most specific come first.
	start := len(w.fields)
	w.addID("trace_id", h.traceID, traceIDBytes)
	w.addID("span_id", h.spanID, spanIDBytes)
	w.addSeverity(h)
	w.addField("event_name", h.eventName)
	var isWhole bool
	w.fields, isWhole = appendAttributes(w.fields, r.message, recordAttributes)
	if !isWhole {
		w.crowded++
	}
	w.fields = append(w.fields, r.origin.scope...)
	w.fields = append(w.fields, r.origin.resource...)

	detail := sources.Detail{Fields: slices.Clip(w.fields[start:])}
	if !slices.ContainsFunc(detail.Fields, namesFile) { // a file's lines are in order across requests
		detail.Sequence = r.origin.sequence
	}
	if r.time != 0 {
		detail.Time = time.Unix(0, r.time).UTC()
	}
	w.batch.Details = append(w.batch.Details, detail)
}

func namesFile(f sources.Field) bool { return f.Name == pathAttribute || f.Name == nameAttribute }

func (w *writer) addLine(body field) {
	b := w.batch
	start := len(b.Buffer)
	switch body.tag {
	case 0:
	case valueString:
		b.Buffer = append(b.Buffer, bytes.TrimRight(body.bytes, "\r\n\x00")...)
	default:
		b.Buffer = appendJSON(b.Buffer, body)
	}
	line := split.Tidy(b.Buffer[start:])
	if len(line) > w.maxLine {
		line = line[:w.maxLine]
		b.Cut = append(b.Cut, 0)
	}
	b.Lines = append(b.Lines, slices.Clip(line))
}

func (w *writer) addField(name string, value []byte) {
	if len(value) > 0 {
		w.fields = append(w.fields, sources.Field{Name: name, Value: value})
	}
}

// addID leaves out one of zeros or of the wrong size, which by OTLP means that there is none.
func (w *writer) addID(name string, id []byte, size int) {
	if len(id) == size && bytes.Count(id, []byte{0}) < size {
		w.addField(name, hex.AppendEncode(make([]byte, 0, 2*size), id))
	}
}

func (w *writer) addSeverity(h heading) {
	isKnown := h.severityNumber > 0 && h.severityNumber < uint64(len(severities))
	if isKnown && len(h.severityText) == 0 {
		h.severityText = []byte(severities[h.severityNumber])
	}
	w.addField("severity", h.severityText)
	if isKnown {
		w.addField("severity_number", strconv.AppendUint(nil, h.severityNumber, 10))
	}
}
