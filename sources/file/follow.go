package file

import (
	"cmp"
	"context"
	"slices"
	"time"

	"riffle/sources"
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

// follow is the log's reader.
func (l *log) follow(ctx context.Context) {
	defer l.close()
	timer := time.NewTimer(0)
	defer timer.Stop()
	pod := l.podFields()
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
	if l.hasChanged(l.supervisor.dirs.List) {
		l.reconcile(now)
	}
	if !l.isAmidBacklog(now) {
		l.setWatches(watches)
		l.measure(now)
	}
	reconciled := l.reconciled
	p := l.next(now)
	index := l.firstBusy
	if p != nil {
		l.work(p, b)
	}
	now = time.Now()
	l.Joiner.Join(b, l.supervisor.rules, now)
	// A reconcile in mid-read may have opened files that have not been measured.
	b.More = l.next(now) != nil || l.reconciled != reconciled && l.trouble == nil
	if !b.More {
		again = l.pause(b, now)
	}
	// The log is still at that stage only if this batch was amid the backlog, and so only read from p.
	if l.stage == inBacklog && l.outcome == current && !p.isLeftover() {
		b.Position = l.publishOne(index)
		return again, false
	}
	b.Position = l.publish()
	trouble := l.trouble
	for _, p := range l.parts {
		trouble = cmp.Or(trouble, p.denied)
	}
	l.stream.Stall(trouble)
	if l.isAmidBacklog(now) && !slices.ContainsFunc(l.parts, (*part).hasFirstContent) {
		l.stage = inBacklog
	}
	return again, false
}

func (l *log) setWatches(watches bool) {
	for _, p := range l.parts {
		switch {
		case p.handle == nil:
		case watches && !p.handle.IsCompressed():
			p.handle.Watch(l.notify)
		default:
			p.handle.Unwatch()
		}
	}
}

// pause is for a log that has nothing more to read just now. It returns when to come back, or zero.
func (l *log) pause(b *sources.Batch, now time.Time) time.Time {
	if l.outcome == undecided {
		b.More = true // so that no deadline passes for want of the lines that wait
		return now.Add(unwatchedInterval)
	}
	again := l.Joiner.Pause(b, l.supervisor.rules, now)
	hasRoom := func(p *part) bool { return p.handle != nil && p.handle.HasRoom() }
	switch {
	case slices.ContainsFunc(l.parts, hasRoom):
		return now.Add(unwatchedInterval)
	case !b.More && l.view.live == nil && l.HadLive && now.Sub(l.reconciled) < expectFor:
		return now.Add(expectInterval)
	default:
		return again
	}
}
