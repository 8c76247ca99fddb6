// Package lines reads bytes into a stream the way all of Riffle's sources do:
// gzip, zstd, xz, bzip2 and zip by content, UTF-16 by its byte order mark, without
// carriage returns, colour codes or NUL bytes, and with a cap on a line's length.
package lines

import (
	"cmp"
	"context"
	"errors"
	"io"
	"regexp"
	"time"

	"riffle/sources"
	"riffle/sources/internal/inflate"
	"riffle/sources/internal/kubelet"
	"riffle/sources/internal/split"
)

// The bounds and the default of Format.MaxLine.
const (
	MinMaxLine     = 64
	MaxMaxLine     = 1 << 30
	DefaultMaxLine = 1 << 20
)

// Format says how bytes make records. The zero Format makes one of each line.
type Format struct {
	// MaxLine caps a line or record, in bytes. Zero means DefaultMaxLine.
	MaxLine int
	// Container unwraps CRI and Docker json-file lines, and joins their parts.
	Container bool
	// Multiline, if not nil, fits the first line of a record and no other.
	Multiline *regexp.Regexp
	// Flush is how long a record waits for another line. Zero means until the end.
	Flush time.Duration
}

// FormatOf reads the options max_line, container, multiline and multiline_flush.
func FormatOf(o sources.Options) Format {
	f := Format{
		MaxLine:   o.Int("max_line", DefaultMaxLine, MinMaxLine, MaxMaxLine),
		Container: o.Bool("container", false),
		Multiline: o.Pattern("multiline"),
		Flush:     o.Duration("multiline_flush", time.Second),
	}
	if f.Flush == 0 || f.Flush > time.Hour {
		o.Fail("multiline_flush", "multiline_flush must be above zero, and at most 1h")
	}
	return f
}

// Input is a log to Copy.
type Input struct {
	io.Reader
	Format Format
	// Epoch and Written are given to every batch.
	Epoch   uint64
	Written time.Time
	// Path may name the file. With Format.Container, one of kubelet's gives the fields namespace, pod and container.
	Path string
}

// Copy sends the input's lines until it or ctx ends. It returns nil for both.
// A read that is under way when ctx ends goes on until the reader is closed.
func Copy(ctx context.Context, stream sources.Stream, in Input) error {
	c := copier{Input: in, stream: stream, rules: split.Rules(in.Format), buffers: make(chan []byte), reads: make(chan read, 1)}
	c.rules.MaxLine = cmp.Or(c.rules.MaxLine, DefaultMaxLine)
	if in.Format.Container {
		c.pod = kubelet.FieldsOf(in.Path)
	}
	defer close(c.buffers)
	go c.serve()
	var err error
	for err == nil {
		err = c.step(ctx)
	}
	if errors.Is(err, io.EOF) || ctx.Err() != nil {
		return nil
	}
	return err
}

// Decompress returns r's content, which Copy would split into lines. Closing that leaves r open.
func Decompress(r io.Reader) (io.ReadCloser, error) { return inflate.Open(r) }

type read struct {
	data []byte
	err  error
}

// copier is one Copy. It has at most one read under way, and reading says that
// this was begun for an earlier batch, which a pause sent on without its buffer.
type copier struct {
	Input
	stream   sources.Stream
	rules    split.Rules
	splitter split.Splitter
	joiner   split.Joiner
	pod      kubelet.Fields
	pause    time.Time   // when an open record is due, or zero
	buffers  chan []byte // to serve
	reads    chan read   // from serve, one for each buffer
	reading  bool
}

// serve reads on a goroutine of its own, because a read cannot be interrupted.
func (c *copier) serve() {
	content, err := inflate.Open(c.Reader)
	if err == nil {
		defer content.Close()
	}
	for buffer := range c.buffers {
		n := 0
		if err == nil {
			n, err = content.Read(buffer)
		}
		c.reads <- read{buffer[:n], err}
	}
}

func (c *copier) step(ctx context.Context) error {
	b, err := c.stream.Batch(ctx)
	if err != nil {
		return err
	}
	defer func() {
		c.pod.AddTo(b)
		c.stream.Send(b)
	}()
	b.Epoch = c.Epoch
	b.Written = c.Written
	if !c.reading {
		c.buffers <- b.Buffer[:cap(b.Buffer)]
	}
	var pause <-chan time.Time
	if !c.pause.IsZero() {
		pause = time.After(time.Until(c.pause))
	}
	var got read
	select {
	case got = <-c.reads:
		c.reading = false
	case <-pause:
		// The read keeps the buffer.
		c.reading = true
		b.Buffer = nil
	case <-ctx.Done():
		b.Buffer = nil
		got.err = context.Cause(ctx)
	}
	now := time.Now()
	c.splitter.Split(b, got.data, c.rules.MaxLine)
	if errors.Is(got.err, io.EOF) || errors.Is(got.err, sources.ErrFinalStop) {
		c.splitter.Finish(b, c.rules.MaxLine)
	}
	c.joiner.Join(b, c.rules, now)
	if got.err != nil {
		c.joiner.Finish(b)
	}
	c.pause = c.joiner.Pause(b, c.rules, c.splitter.Carry, now)
	return got.err
}
