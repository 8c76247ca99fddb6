package file

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"riffle/sources"
	"riffle/sources/internal/kubelet"
)

const (
	// A file that is written to all the time is polled at this interval and not
	// watched, which makes for far fewer and larger reads.
	busyInterval = 2 * time.Millisecond
	busyAfter    = 8
	// Just after a rotation the next file is looked for sooner than a survey would.
	expectInterval, expectFor = 20 * time.Millisecond, 2 * time.Second
	// unwatchedInterval is for what inotify does not tell of: unfilled space, and files that are no parts yet.
	unwatchedInterval = 50 * time.Millisecond
)

// follow is the log's goroutine.
func (l *log) follow(ctx context.Context) {
	defer l.close()
	var pod kubelet.Fields
	if l.rules.Container {
		pod = kubelet.FieldsOf(l.path) // which holds for whatever was rotated from that path, or is linked to
	}
	l.readOn(ctx, pod)
	if errors.Is(context.Cause(ctx), sources.ErrFinalStop) {
		l.finish(context.WithoutCancel(ctx), pod)
	}
}

// finish sends what was waiting for more to be written: a last line without its end, and open records.
func (l *log) finish(ctx context.Context, pod kubelet.Fields) {
	if !l.holdsText() {
		return
	}
	b, err := l.stream.Batch(ctx)
	if err != nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	l.measure(now)
	for _, p := range slices.Backward(l.parts.all) {
		if p.Generation == 0 {
			continue
		}
		l.describe(p, b)
		// If more has been written, the line is known to be incomplete.
		if !p.hasUnread() {
			p.Splitter.Finish(b, l.rules.MaxLine)
		}
		break
	}
	l.reader.joiner.Join(b, l.rules, now)
	l.reader.joiner.Finish(b)
	b.Position = l.publish()
	pod.AddTo(b)
	l.stream.Send(b)
}

func (l *log) holdsText() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.life == following && (len(l.parts.halfLine()) > 0 || !l.reader.joiner.IsEmpty())
}

// readOn returns when ctx ends or the log is over.
func (l *log) readOn(ctx context.Context, pod kubelet.Fields) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	// streak counts the reads in a row that found lines soon after the one before.
	streak := 0
	lastRead := time.Now()
	for {
		l.stream.Behind()
		b, err := l.stream.Batch(ctx)
		if err != nil {
			return
		}
		isPolling := streak >= busyAfter
		again, isOver := l.fill(b, !isPolling)
		hasBacklog := b.More && again.IsZero()
		hasLines := len(b.Lines) > 0
		pod.AddTo(b)
		l.stream.Send(b)
		if isOver {
			l.stream.Close()
			return
		}
		if hasBacklog {
			continue
		}

		now := time.Now()
		streak++
		if !hasLines || !isPolling && now.Sub(lastRead) > busyInterval {
			streak = 0
		}
		lastRead = now
		if isPolling {
			again = now.Add(busyInterval)
		}
		timer.Stop()
		if !again.IsZero() {
			timer.Reset(time.Until(again))
		}
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
		case <-timer.C:
		}
	}
}

// fill puts the log's next lines in b. Unless b has a backlog behind it, again is
// when to come back without being woken, or zero.
func (l *log) fill(b *sources.Batch, watches bool) (again time.Time, isOver bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.life == over {
		return time.Time{}, true
	}
	now := time.Now()
	if l.files.hasChanged(l.dirs.List) {
		l.reconcile(now)
	}
	if !l.parts.isAmidBacklog(now) {
		l.parts.setWatches(watches, l.notify)
		l.measure(now)
	}
	if l.files.outcome == stale && l.parts.has((*part).isLost) {
		l.reconcile(now)
		l.measure(now)
	}
	reconciled := l.files.completed
	p := l.parts.next(now)
	index := l.parts.firstBusy
	if p != nil {
		l.work(index, b)
	}
	now = time.Now()
	l.reader.joiner.Join(b, l.rules, now)
	// A reconcile in mid-read may have opened files that have not been measured.
	b.More = l.parts.next(now) != nil || l.files.completed != reconciled && l.files.trouble == nil
	if !b.More {
		again = l.pause(b, now)
	}
	// The log is still at that stage only if this batch was amid the backlog, and so only read from p.
	if l.parts.stage == inBacklog && l.files.outcome == current && !p.isLeftover() {
		b.Position = l.publishOne(index)
		return again, false
	}
	b.Position = l.publish()
	trouble := l.files.trouble
	for _, p := range l.parts.all {
		trouble = cmp.Or(trouble, p.denied)
	}
	l.stream.Stall(trouble)
	if l.parts.isAmidBacklog(now) && !l.parts.has((*part).hasFirstContent) {
		l.parts.stage = inBacklog
	}
	return again, false
}

// work has the reader deal with the part at an index.
func (l *log) work(index int, b *sources.Batch) {
	p := l.parts.all[index]
	var next *part
	if index+1 < len(l.parts.all) {
		next = l.parts.all[index+1]
	}
	switch err := l.reader.work(p, next, b, l.files.mayHaveRotated); {
	case errors.Is(err, errInDoubt):
		l.reconcile(time.Now())
		if l.files.trouble != nil {
			p.fail(l.files.trouble)
		}
	case err != nil:
		p.fail(err)
		l.files.outcome = stale
	}
	l.describe(p, b)
}

// describe says in a batch which part its lines are from.
func (l *log) describe(p *part, b *sources.Batch) {
	b.Name = l.shown(l.path)
	if !l.finder.hadLive {
		b.Name = l.shown(p.Path)
	}
	b.Written = time.Unix(0, p.File.Modified)
	b.Epoch = p.Generation
	b.Unnumbered = p.Unnumbered
}

// pause is for a log that has nothing more to read just now. It returns when to come back, or zero.
func (l *log) pause(b *sources.Batch, now time.Time) time.Time {
	if l.files.outcome == undecided {
		b.More = true // so that no deadline passes for want of the lines that wait
		return now.Add(unwatchedInterval)
	}
	again := l.reader.joiner.Pause(b, l.rules, l.parts.halfLine(), now)
	hasRoom := func(p *part) bool { return p.handle != nil && p.handle.HasRoom() }
	switch {
	case l.parts.has(hasRoom):
		return now.Add(unwatchedInterval)
	case !b.More && l.files.view.live == nil && l.finder.hadLive && now.Sub(l.files.completed) < expectFor:
		return now.Add(expectInterval)
	default:
		return again
	}
}
