package fleet

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"riffle/daemon/internal/checkpoint"
	"riffle/daemon/internal/hold"
	"riffle/daemon/internal/ingest"
	"riffle/daemon/internal/judge"
	"riffle/daemon/internal/notice"
	"riffle/engine"
)

const (
	ledgerKey = "ledger"
	// A partition that only hears of progress saves its place in the stream this often.
	saveIdleEvery = 30 * time.Second
	// maxHeldInAll is shared among a spec's partitions.
	maxHeldInAll, leastHeld = 2 << 30, 16 << 20
)

// partition judges one share of the keys.
type partition struct {
	*lease
	*judge.Set
	ledger
	worker *worker
	saver  *checkpoint.Checkpointer
	// limits has, for each judge, the place before which no member has unsent events.
	limits []hold.Place
	// changed says that a judge was given something since the last save.
	changed bool
	saved   time.Time
	// leaving is for one that is being saved for the last time, and left once that is gathered.
	leaving, left bool
}

func (p *partition) load(saved checkpoint.Reader) ([]judge.Change, error) {
	p.ledger = ledger{Members: map[uint64]*member{}, Paces: map[string]ingest.Pace{}, Gaps: map[string]time.Time{}}
	resumed, err := checkpoint.GetJSON(saved, ledgerKey, &p.ledger)
	if err != nil {
		return nil, err
	}
	changes, err := p.Load(p.worker.config.Specs, saved)
	if err != nil {
		return nil, err
	}
	if !resumed {
		changes = nil
	}
	p.arrange(changes)
	return changes, p.worker.env.Outbox.Load(p.partition, saved)
}

// arrange follows a change of the judges.
func (p *partition) arrange(changes []judge.Change) {
	for _, change := range changes {
		if change.Changed {
			p.Gaps[change.Spec] = p.Now
		}
	}
	p.limits, p.changed = slices.Repeat([]hold.Place{hold.Start}, len(p.Judges)), true
	for _, j := range p.Judges {
		j.MaxHeld = max(leastHeld, maxHeldInAll/p.link.Partitions)
	}
}

func (p *partition) gather(c *checkpoint.Changes) {
	p.Save(c)
	p.worker.env.Outbox.Save(p.partition, c)
	if *c != nil || p.changed || time.Since(p.saved) > saveIdleEvery {
		checkpoint.PutJSON(c, ledgerKey, p.ledger)
		p.changed, p.saved = false, time.Now()
	}
}

// gap is for lines that are missing up to now.
func (p *partition) gap(concerns func(spec string) bool) {
	for i, j := range p.Judges {
		if concerns(j.Spec.Name) {
			j.Take(&engine.Event{Number: hold.GapMark, At: p.timeOf(j.Spec.Name)}, hold.Start, p.limits[i])
			p.changed, p.Gaps[j.Spec.Name] = true, p.Now
		}
	}
}

func all(string) bool { return true }

// events judges a message of events, unless it has been judged already.
func (p *partition) events(data []byte) error {
	m, err := open(data)
	if errors.Is(err, errDamaged) {
		p.damaged()
		return nil
	} else if err != nil {
		return err
	}
	from := p.member(m.member)
	if m.number <= from.Number {
		return nil
	}
	if m.revision > p.worker.config.Fleet.Revision && !p.understands(data) {
		return errOutdated
	}
	if m.number > from.Number+1 {
		p.worker.warnOfLoss()
		p.gap(all)
	}
	if from.Silent {
		p.gap(from.feeds)
	}
	from.Number, from.Heard, p.changed = m.number, p.Alive, true
	p.judgeEntries(m, from)
	return nil
}

// understands reports whether all of a message's specs are the worker's.
func (p *partition) understands(data []byte) bool {
	m, _ := open(data) // it has been opened once
	for ok := true; ok; {
		_, _, ok = m.next(&engine.Event{})
	}
	return !slices.ContainsFunc(m.specs, func(id specID) bool { return !slices.Contains(p.worker.ids, id) })
}

func (p *partition) judgeEntries(m *opened, from *member) {
	var e engine.Event
	var judges []int // for each of the message's specs, or -1
	for {
		index, reach, ok := m.next(&e)
		if !ok {
			break
		}
		if index == len(judges) {
			judges = append(judges, p.judgeOf(m.specs[index]))
		}
		switch at := judges[index]; {
		case at < 0 && e.Number >= 0:
			p.worker.env.Board.Add(notice.Subject{Reason: notice.Outdated, Spec: m.specs[index].name}, 1, "")
		case at < 0:
		case e.Number < hold.TimeMark || e.Number >= p.worker.events[at]:
			m.Bad = true
		default:
			if name := m.specs[index].name; e.Number == hold.GapMark {
				// Unless it is in a backlog, the gap reaches to the present, past what others have sent meanwhile.
				if p.Gaps[name] = p.Now; reach == engine.NoTime || !from.Specs[name].Behind {
					e.At = max(e.At, p.timeOf(name))
				}
				p.worker.noteGap(from)
			}
			p.Judges[at].Take(&e, hold.Place{At: reach}, p.limits[at])
			p.worker.count(at, e.Number)
		}
	}
	if m.Bad {
		p.damaged()
	}
}

// judgeOf returns -1 for a spec that is gone, or whose events mean something else now.
func (p *partition) judgeOf(id specID) int {
	at := slices.IndexFunc(p.Judges, func(j *judge.Judge) bool { return j.Spec.Name == id.name })
	if at >= 0 && p.worker.ids[at] != id {
		p.Judges[at].Reopen()
		p.Gaps[id.name] = p.Now
		return -1
	}
	return at
}

func (p *partition) damaged() {
	p.worker.env.Board.Add(notice.Subject{Reason: notice.Unreadable}, 1, "")
	p.gap(all)
}

// progress moves the judges on as far as every member allows.
func (p *partition) progress(stored time.Time, said *progress) {
	// With many members, looking at all of them for each one's word would cost their square.
	const fewMembers, settleEvery = 32, 100 * time.Millisecond
	if returned := p.hear(stored, said); returned != nil {
		// Its backlog comes after the events that answer it, so it can only raise false alarms.
		p.gap(returned.feeds)
	}
	if len(p.Members) > fewMembers && p.Alive-p.Settled < settleEvery {
		return
	}
	p.Settled = p.Alive
	for _, silent := range p.silence(p.link.Silence) {
		p.worker.warnOfSilence(silent.Name)
		p.gap(silent.feeds)
	}
	for i, j := range p.Judges {
		// A partition may get no event for hours, and its window must not wait for one.
		if at, open := p.Gaps[j.Spec.Name]; open && p.timeOf(j.Spec.Name) != engine.NoTime {
			mark := &engine.Event{Number: hold.TimeMark, At: p.Paces[j.Spec.Name].At(cmp.Or(at, p.Now))}
			j.Take(mark, hold.Place{At: mark.At, Rank: hold.End.Rank - 1}, p.limits[i])
			delete(p.Gaps, j.Spec.Name)
		}
		var clock engine.Time
		if p.limits[i], clock = p.bounds(j.Spec.Name, p.link.Founding); p.limits[i] == hold.Start {
			continue
		}
		if j.Settle(p.limits[i]); clock != engine.NoTime {
			j.Tick(clock)
		}
	}
}
