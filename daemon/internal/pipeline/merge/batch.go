package merge

import (
	"time"

	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/text/readable"
	"riffle/sources"
	"riffle/spec"
)

// Batch is some lines of a stream, with what each of its source's specs found in them.
type Batch struct {
	sources.Batch
	// Origin is where the lines are from, and Name its label.
	Origin origin.Origin
	// Result has the specs in the order of the source's routes.
	Result spec.Result
	// Taken is when the source got the batch to fill, and Sent when it handed it over.
	Taken, Sent time.Time

	// size is set while it waits in a stream.
	size int
}

// progress is what a batch says of the lines after it.
type progress uint8

const (
	// unknown is that of a stream that has sent nothing.
	unknown progress = iota
	// inBacklog has further lines waiting.
	inBacklog
	// inOpenRecord keeps back only a record that may get more lines. It began at Batch.Through.
	inOpenRecord
	caughtUp
)

func (b *Batch) progress() progress {
	switch {
	case !b.More:
		return caughtUp
	case b.Through.IsZero():
		return inBacklog
	default:
		return inOpenRecord
	}
}

// LastWritten is when the log was last written to, which is never after the batch was sent.
func (b *Batch) LastWritten() time.Time {
	if b.Written.IsZero() || b.Written.After(b.Sent) {
		return b.Sent
	}
	return b.Written
}

// Number is the line number of an index into Lines.
func (b *Batch) Number(index int) int64 {
	if len(b.Details) > 0 && b.Details[index].Line != 0 {
		return b.Details[index].Line
	}
	return b.First + int64(index)
}

// Where names a line for a person, by its index into Lines.
func (b *Batch) Where(index int) string {
	if !b.Unnumbered {
		return readable.Place(b.Name, b.Number(index))
	}
	// Such a line cannot be looked up, but its sender can.
	if len(b.Details) > 0 {
		for _, field := range b.Details[index].Fields {
			if field.Name == "host" {
				return readable.Safe(b.Name + " from " + string(field.Value))
			}
		}
	}
	return readable.Safe(b.Name)
}

// measure returns the memory that the batch's lines take. Long ones are outside its buffer.
func (b *Batch) measure() int {
	bytes := 0
	for _, line := range b.Lines {
		bytes += len(line)
	}
	return max(bytes, cap(b.Buffer))
}

// Reset empties the batch, and keeps its memory.
func (b *Batch) Reset() {
	clear(b.Lines)
	clear(b.Details)
	b.Batch = sources.Batch{Buffer: b.Buffer[:0], Lines: b.Lines[:0], Details: b.Details[:0]}
}
