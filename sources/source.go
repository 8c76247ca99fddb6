// Package sources is what a source plugin implements and what it is given.
//
// A plugin is one package that calls Register in an init function. It is built
// in by one import line. docs/plugins.md has a whole example, and package
// sourcetest has the contract as a test suite.
//
// A source that comes with Riffle is imported in daemon/daemon.go. It is also listed in
// configs/schema/config.json, in the daemon's test of that schema, and in the Makefile's
// RACED. Its reasons for [Sink.Drop] are worded in daemon/internal/output/notice.
// The packages lines and process are no sources, but help to write one.
package sources

import (
	"context"
	"encoding"
	"errors"
	"time"

	"go.uber.org/zap"
)

// Source reads one or more logs.
type Source interface {
	// Run reads until ctx ends, and then returns nil or ctx's error, once all its
	// goroutines have stopped using the sink. After any other error Run is called
	// again, with backoff. Returning nil earlier means that the input is over.
	Run(ctx context.Context, sink Sink) error
}

// ErrFinalStop is the [context.Cause] of the end of Run's context when no position will outlive this
// process, and the source seems to have nothing unread. It should then send what it has kept back, such as
// a last line without its end. Stream.Batch does not wait then, and may be given [context.WithoutCancel].
var ErrFinalStop = errors.New("stopped for good")

// Surveyor is a Source that can look for unread lines when asked. It is asked
// before a deadline fires by the wall clock.
type Surveyor interface {
	// Survey calls Behind on every stream with unread lines, and opens any new
	// ones. It may be called at any time, and must not wait for Stream.Batch.
	Survey()
}

// Locator is a Source that reads from paths. The status page and the metrics show them.
type Locator interface {
	// Paths may be called at any time, and must not block. Its result is never changed.
	Paths() []Path
}

// Path is a file or glob that a source was given.
type Path struct {
	Path string `json:"path"`
	// Missing says that it matches no file.
	Missing bool `json:"missing"`
}

// Gap sends an empty batch that reports a gap, or none if cause is empty. It
// also says that the stream has nothing unread, so it suits one that begins so.
func Gap(ctx context.Context, stream Stream, cause string) error {
	b, err := stream.Batch(ctx)
	if err == nil {
		b.Gap = cause
		stream.Send(b)
	}
	return err
}

// Sink is a source's side of the pipeline. Riffle implements it, and may add
// methods. It is safe for concurrent use.
type Sink interface {
	// Saved returns where the source left off.
	Saved() Saved
	// Open starts a stream: lines that are in order among themselves, such as one
	// file's. It counts as behind until it sends a batch without More.
	Open(name string) Stream
	// Ready says that the source is open, and will miss no line written from now
	// on. Positions sent before it are saved before Riffle reports that it is ready.
	Ready()
	// Drop counts and warns of n lines or messages that were thrown away, or not
	// understood. The reason becomes a metric's label, so it is one of a few fixed words.
	Drop(reason string, n int)
	// Logger is for the source's own diagnostics. They should not quote log text.
	Logger() *zap.Logger
}

// Saved is a source's state.
type Saved struct {
	// First is set at the source's very first start, and Since is the time of that.
	First bool
	Since time.Time
	// Changed, if not zero, says that the positions were left at that moment by
	// sources of this type with other options. Close the streams that are not wanted.
	Changed time.Time
	// Positions has each stream's last Batch.Position, by the stream's name.
	Positions map[string][]byte
}

// Stream carries lines in order. Riffle implements it, and may add methods. One
// goroutine calls Batch, Send and Close; any may call Behind and Stall.
type Stream interface {
	// Batch returns an empty batch, once the pipeline has room for one. Call it
	// before looking for the lines to put in it, and Send it even if there are none.
	Batch(ctx context.Context) (*Batch, error)
	// Send hands over the batch and all that it refers to. It does not block.
	Send(*Batch)
	// Behind says that there are unread lines. That holds the clock until a batch
	// that was taken after this call is sent without More.
	Behind()
	// Stall says that lines cannot be read just now, or with nil that they can again.
	Stall(error)
	// Close ends the stream for good, and forgets its position.
	Close()
}

// Batch is some consecutive lines of a stream.
type Batch struct {
	// Buffer is scratch space for Lines to point into. It comes empty, and its
	// capacity is how much the batch should carry.
	Buffer []byte
	// Lines have no line ends.
	Lines [][]byte
	// Details is empty, or has an entry for each line.
	Details []Detail

	// Name stands for the stream's name in violations, if it is not empty.
	Name string
	// GapGroup, if not empty, names a stream whose gaps are this one's too, as a listener's
	// are its senders'. A spec with one_log takes all those streams for one log.
	GapGroup string
	// First is the number of the first line, from 1, and Epoch tells apart lines
	// of a stream that have the same number. Both must be the same whenever a line
	// is read again, for they make a violation's id.
	First int64
	Epoch uint64
	// Unnumbered keeps line numbers that would mean nothing to a person out of violations.
	Unnumbered bool

	// Gap, if not empty, says why lines were missed before these.
	Gap string
	// Cut has the numbers of lines that were too long, and lost their ends.
	Cut []int64
	// Stray has the numbers of records that were joined without a proper first line.
	Stray []int64
	// Written is when the log was last written to. Zero means now.
	Written time.Time
	// More says that further lines are waiting. Through may then give a moment
	// such that all lines written before it have been sent.
	More    bool
	Through time.Time
	// Position, if not nil, is where to resume after these lines. It is marshalled
	// later and on another goroutine, so it must never change.
	Position encoding.BinaryMarshaler
	// Checkpointed, if not nil, brings the next checkpoint forward, and is called once that has this
	// batch and the stream's earlier ones. Without a state directory it is called once they have been
	// taken. It must neither block nor use the sink, and may be called after Run has returned, or never.
	//
	// It also says that the stream's next lines may wait for that call. So until they come, More holds
	// back deadlines and the judging of other streams' later lines, but not the taking of those.
	Checkpointed func()
}

// Detail is what a source knows of a line beside its text.
type Detail struct {
	// Line replaces the number that follows from Batch.First, unless it is zero.
	Line int64
	// Time dates a line that has no timestamp in it. It may be zero.
	Time time.Time
	// Fields can be used by specs. Of several with one name, the first counts.
	Fields []Field
	// Sequence tells apart writers that share the stream, such as hosts. Only lines of one
	// sequence are known to be in order. It must be the same whenever a line is read again.
	Sequence uint64
}

// Field is a named value that comes with a line.
type Field struct {
	Name  string
	Value []byte
}

// Bytes is a Batch.Position that is already marshalled.
type Bytes []byte

// MarshalBinary returns b.
func (b Bytes) MarshalBinary() ([]byte, error) { return b, nil }
