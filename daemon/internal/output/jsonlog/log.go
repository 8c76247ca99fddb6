// Package jsonlog sends violations to the log and the outbox, and writes diagnostics. Both logs are JSON lines, through zap.
package jsonlog

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"riffle/daemon/violation"
)

// newLogger builds on a bare core, because zap's production preset samples.
func newLogger(w io.Writer) *zap.Logger {
	encoder := zapcore.NewJSONEncoder(zapcore.EncoderConfig{
		LevelKey: "level", TimeKey: "ts", MessageKey: "msg",
		EncodeLevel: zapcore.LowercaseLevelEncoder, EncodeDuration: zapcore.StringDurationEncoder,
		EncodeTime: func(t time.Time, out zapcore.PrimitiveArrayEncoder) {
			out.AppendString(t.UTC().Format("2006-01-02T15:04:05.000Z"))
		},
	})
	core := zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(w)), zapcore.InfoLevel)
	return zap.New(core, zap.ErrorOutput(zapcore.AddSync(io.Discard)))
}

// priorities are the prefixes by which journald knows a line's priority.
var priorities = map[string]string{"info": "<6>", "warn": "<4>", "warning": "<4>", "error": "<3>", "critical": "<2>"}

// appendInert escapes the control characters that JSON allows and a terminal obeys.
func appendInert(out, line []byte) []byte {
	// In UTF-8 each of them begins with one of these bytes. Few lines have either, and decoding is slow.
	if bytes.IndexByte(line, 0x7f) < 0 && bytes.IndexByte(line, 0xc2) < 0 {
		return append(out, line...)
	}
	for {
		at := bytes.IndexFunc(line, func(r rune) bool { return r >= 0x7f && r <= 0x9f })
		if at < 0 {
			return append(out, line...)
		}
		out = append(out, line[:at]...)
		if line[at] != 0x7f {
			at++
		}
		out = fmt.Appendf(out, `\u%04x`, line[at])
		line = line[at+1:]
	}
}

// encoder makes a violation's line.
type encoder struct {
	logger    *zap.Logger
	isJournal bool
	// These are scratch space.
	logged bytes.Buffer
	line   []byte
}

// newEncoder returns one whose lines suit w.
func newEncoder(w io.Writer) *encoder {
	e := &encoder{isJournal: isJournal(w)}
	e.logger = newLogger(&e.logged)
	return e
}

// encode returns a line that is valid until the next call.
func (e *encoder) encode(v *violation.Violation) []byte {
	level := zapcore.ErrorLevel
	switch v.Severity {
	case "info":
		level = zapcore.InfoLevel
	case "warning":
		level = zapcore.WarnLevel
	}
	e.logged.Reset()
	e.logger.Log(level, "violation", zap.Inline((*entry)(v)))
	e.line = e.line[:0]
	if e.isJournal {
		e.line = append(e.line, priorities[v.Severity]...)
	}
	e.line = appendInert(e.line, e.logged.Bytes())
	return e.line
}

// Log writes violations as JSON lines, and waits for its reader. It is for commands that end, while
// the daemons have a Reporter. It is not safe for concurrent use.
type Log struct {
	*encoder
	w *bufio.Writer
}

// NewLog returns a Log that writes to w.
func NewLog(w io.Writer) *Log {
	return &Log{newEncoder(w), bufio.NewWriterSize(w, atomicWrite)}
}

// Write may keep the violation until Flush, which also returns any error.
func (l *Log) Write(v *violation.Violation) {
	line := l.encode(v)
	if len(line) > l.w.Available() {
		_ = l.w.Flush() // so that a write has only whole lines
	}
	_, _ = l.w.Write(line)
}

// Flush writes what is kept.
func (l *Log) Flush() error { return l.w.Flush() }

type entry violation.Violation

func (v *entry) MarshalLogObject(out zapcore.ObjectEncoder) error {
	out.AddString("id", v.ID)
	out.AddString("spec", v.Spec)
	out.AddString("severity", v.Severity)
	out.AddString("kind", v.Kind)
	zap.Object("key", values(v.Key)).AddTo(out)
	out.AddString("event", v.Event)
	zap.Strings("expected", v.Expected).AddTo(out)
	addPlace(out, v.At, v.Source, v.Line)
	out.AddString("text", v.Text)
	zap.Object("fields", values(v.Fields)).AddTo(out)
	zap.Array("trace", trace(v.Trace)).AddTo(out)
	out.AddString("reason", v.Reason)
	if v.Description != "" {
		out.AddString("description", v.Description)
	}
	if v.LostDetail {
		out.AddBool("lost_detail", true)
	}
	if v.Uncertain {
		out.AddBool("uncertain", true)
	}
	if v.Mismatch != nil {
		zap.Object("mismatch", (*mismatch)(v.Mismatch)).AddTo(out)
	}
	return nil
}

type mismatch violation.Mismatch

func (m *mismatch) MarshalLogObject(out zapcore.ObjectEncoder) error {
	out.AddString("field", m.Field)
	out.AddString("value", m.Value)
	out.AddString("first_value", m.FirstValue)
	return out.AddObject("first", (*step)(&m.First))
}

func addPlace(out zapcore.ObjectEncoder, at time.Time, source string, line int64) {
	if !at.IsZero() {
		out.AddString("at", at.Format(time.RFC3339Nano))
	}
	out.AddString("source", source)
	if line != 0 {
		out.AddInt64("line", line)
	}
}

type values map[string]string

func (m values) MarshalLogObject(out zapcore.ObjectEncoder) error {
	for _, name := range slices.Sorted(maps.Keys(m)) {
		out.AddString(name, m[name])
	}
	return nil
}

type trace []violation.Step

func (t trace) MarshalLogArray(out zapcore.ArrayEncoder) error {
	for i := range t {
		if err := out.AppendObject((*step)(&t[i])); err != nil {
			return err
		}
	}
	return nil
}

type step violation.Step

func (s *step) MarshalLogObject(out zapcore.ObjectEncoder) error {
	out.AddString("event", s.Event)
	addPlace(out, s.At, s.Source, s.Line)
	return nil
}
