package journald

import (
	"bufio"
	"context"
	"errors"
	"io"

	"riffle/sources"
	"riffle/sources/internal/classic"
)

// reader fills one stream from one journalctl at a time.
type reader struct {
	*source
	sink   sources.Sink
	stream sources.Stream
	// machine is the host that it reads, or "" for the main reader.
	machine string
	// position is after the last entry that has been dealt with, chosen or not.
	position position
	// seeking lasts until journalctl has got past the position's cursor.
	seeking bool
	// handled counts the entries that this pass has found beyond the cursor.
	handled int
	// batch is the one being filled, or nil. gap goes with it.
	batch *sources.Batch
	gap   string
}

// announce sends the position, and says that entries may be waiting.
func (r *reader) announce(ctx context.Context) error {
	err := r.takeBatch(ctx)
	r.send(true)
	return err
}

// takeBatch makes sure that there is a batch to fill.
func (r *reader) takeBatch(ctx context.Context) error {
	if r.batch != nil {
		return nil
	}
	batch, err := r.stream.Batch(ctx)
	if err != nil {
		return err
	}
	r.batch = batch
	return nil
}

// send hands over the batch, if there is one.
func (r *reader) send(more bool) {
	if r.batch == nil {
		return
	}
	r.batch.Name = mainStream
	r.batch.More = more
	r.batch.Position = r.position
	r.batch.Gap = r.gap
	r.stream.Send(r.batch)
	r.batch = nil
	r.gap = ""
}

// run always ends with an error.
func (r *reader) run(ctx context.Context) error {
	first := backlog
	if r.filter.candidates() != nil {
		first = opening
	}
	err := r.read(ctx, first)
	if errors.Is(err, errLongBacklog) {
		err = r.fastForward(ctx)
		if err == nil {
			err = r.read(ctx, backlog)
		}
	}
	if err != nil {
		return err
	}
	return errors.Join(errors.New("journalctl ended"), r.read(ctx, following))
}

func (r *reader) read(ctx context.Context, during pass) error {
	output, err := r.journalctl.entries(ctx, r.machine, r.position.bookmark, during)
	if err != nil {
		return err
	}
	r.seeking = r.position.Cursor != ""
	r.handled = 0
	entries := bufio.NewReaderSize(output, 256<<10)
	for {
		err = r.fill(ctx, entries)
		if err != nil {
			break
		}
		r.send(during != following || entries.Buffered() > 0)
		if during == opening && r.handled >= fastForwardAfter {
			err = errLongBacklog
			break
		}
	}
	ended := output.Close()
	if errors.Is(err, io.EOF) {
		// A journalctl that failed or was stopped has not shown the end of the backlog.
		err = errors.Join(ended, ctx.Err())
	}
	r.send(err != nil || during == following)
	return err
}

// fill waits for one entry, and deals with it and those that have come with it.
func (r *reader) fill(ctx context.Context, entries *bufio.Reader) error {
	err := r.takeBatch(ctx)
	if err != nil {
		return err
	}
	// Entries that are not chosen fill no batch, but the position should still be saved.
	const mostEntries = 4096
	for range mostEntries {
		data, err := readEntry(entries, r.maxLine)
		if err != nil {
			return err
		}
		e, ok := parseEntry(data)
		if ok {
			err = r.handle(ctx, e)
		} else {
			r.sink.Drop("unreadable_entry", 1)
		}
		if err != nil {
			return err
		}
		if entries.Buffered() == 0 || classic.Full(r.batch) {
			break
		}
	}
	return nil
}

// handle deals with one entry. After an error the position is still before it.
func (r *reader) handle(ctx context.Context, e *entry) error {
	isMine := e.machine == r.machine
	if r.machine == "" {
		owner := r.position.ownerOf(e.machine)
		if owner == noReader {
			return newHostError{e.machine}
		}
		isMine = owner == mainReader
	}
	if r.seeking {
		isOld := r.seek(e)
		if isOld {
			return nil
		}
	}
	if isMine {
		err := r.deliver(ctx, e)
		if err != nil {
			return err
		}
	}
	r.position.bookmark = bookmark{Cursor: e.cursor, Micros: e.micros}
	r.handled++
	return nil
}

// seek reports whether the entry has been read before. The cursor's own entry
// comes before any new one, unless it has been vacuumed.
func (r *reader) seek(e *entry) (isOld bool) {
	if e.cursor == r.position.Cursor {
		r.seeking = false
		return true
	}
	if r.position.covers(e) {
		return true
	}
	r.seeking = false
	if !r.position.Borrowed {
		r.gap = "the journal no longer has the last entry that was read"
	}
	return false
}

// deliver adds the entry to the batch if the filter chooses it, after any gap that it tells of.
func (r *reader) deliver(ctx context.Context, e *entry) error {
	if notice, ok := suppressionIn(e); ok {
		err := r.reportSuppression(ctx, notice)
		if err != nil {
			return err
		}
	}
	if r.filter.chooses(e.fields) && !e.isOwn() {
		message := e.message(r.maxLine)
		message.AddTo(r.batch)
		r.batch.Written = message.Time
	}
	return nil
}

func (r *reader) reportSuppression(ctx context.Context, notice suppression) error {
	isGap, err := r.mayHaveLost(ctx, notice)
	if err != nil || !isGap {
		return err
	}
	// A batch's gap comes before its lines, so the lines so far need a batch of their own.
	if len(r.batch.Lines) > 0 {
		r.send(true)
		err = r.takeBatch(ctx)
		if err != nil {
			return err
		}
	}
	r.gap = notice.cause()
	r.batch.Written = notice.time
	r.sink.Drop("rate_limited", notice.count)
	return nil
}
