package alert

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
)

func resolving() Receiver { return Receiver{Burst: 2, Capacity: 100, SendResolved: true} }

func manager(perKey bool) Receiver {
	return Receiver{Burst: 9, Capacity: 100, Sender: Alertmanager{ResolveAfter: 15 * time.Minute, PerKey: perKey}}
}

// timeOut raises a timeout for each id, which is also its key.
func (b *bench) timeOut(owner int, ids string) {
	for id := range strings.FieldsSeq(ids) {
		b.add(b.q, owner, &violation.Violation{ID: id, Spec: "s", Kind: "timeout", Key: map[string]string{"k": id}}, began)
	}
}

func (b *bench) recover(ids string) {
	for id := range strings.FieldsSeq(ids) {
		b.Resolve(&overdue.Recovery{ID: id, Reason: id + " is back"}, began)
	}
}

// deliverAll returns each message as its key and count, after a minus if it is resolved.
func (b *bench) deliverAll(after time.Duration) (sent []string) {
	for {
		_, taken, _ := b.take(b.q, began.Add(after))
		if taken == nil {
			return sent
		}
		m := b.compose(taken)
		b.ids = append(b.ids, m.ID)
		sent = append(sent, brief(m))
		b.settle(b.q, taken, nil, began.Add(after))
	}
}

func brief(m *Message) string {
	text := m.Key["k"]
	if m.Count > 1 {
		text += fmt.Sprint("*", m.Count)
	}
	if m.Status == Resolved {
		text = "-" + text
	}
	return text
}

func (b *bench) repeatAll(after time.Duration, err error) (sent []string) {
	_, alerts, _ := b.takeRepeats(b.q, began.Add(after))
	for _, alert := range alerts {
		sent = append(sent, brief(alert.Message))
	}
	if alerts != nil {
		b.settleRepeats(b.q, err, began.Add(after))
	}
	return sent
}

// restarted returns a bench that has what this one saves.
func (b *bench) restarted(t *testing.T, saved checkpoint.Memory) *bench {
	var changes checkpoint.Changes
	b.Save(0, &changes)
	saved.Apply(changes)
	next := newBench(b.q.Receiver)
	if err := next.Load(0, saved); err != nil {
		t.Fatal(err)
	}
	return next
}

func (b *bench) expectEmpty(t *testing.T) {
	t.Helper()
	if status := b.Status()[0]; status.Firing+status.Waiting+len(b.q.byTimeout) > 0 {
		t.Errorf("%d ids are left, and the status is %+v", len(b.q.byTimeout), status)
	}
}

func TestAResolutionFollowsItsMessageAndHasItsID(t *testing.T) {
	b := newBench(resolving())
	b.timeOut(0, "a b")
	b.recover("b")
	expect(t, b.deliverAll(0), "a", "b", "-b")
	b.recover("a a unknown")
	expect(t, b.deliverAll(0), "-a")
	expect(t, b.ids, "a", "b", "b", "a")
	b.expectEmpty(t)
}

func TestOtherReceiversHearNothingOfRecoveries(t *testing.T) {
	b := newBench(Receiver{Burst: 9, Capacity: 9})
	b.timeOut(0, "a")
	expect(t, b.deliverAll(0), "a")
	b.recover("a")
	b.expectEmpty(t)
}

func TestACountIsResolvedOnceAllItsKeysAre(t *testing.T) {
	b := newBench(resolving())
	b.timeOut(0, "a b c d")
	b.timeOut(1, "e")
	b.recover("c")
	expect(t, b.deliverAll(firstCount), "a", "b", "e*3")
	b.recover("e a b")
	expect(t, b.deliverAll(firstCount), "-a", "-b")
	b.recover("d")
	expect(t, b.deliverAll(firstCount), "-e*3")
	if b.ids[2] != b.ids[5] {
		t.Errorf("the ids are %q", b.ids)
	}
	b.expectEmpty(t)
}

func TestAResolvedCountSpeaksOfTimeoutsSinceOneKeyMayHaveThemAll(t *testing.T) {
	m := Message{Count: 3}.resolvedBy(&overdue.Recovery{Reason: "a is back"})
	if m.Reason != "All 3 timeouts have cleared. The last: a is back" {
		t.Errorf("the reason is %q", m.Reason)
	}
}

func TestACountWithAViolationThatStaysIsNeverResolved(t *testing.T) {
	for name, spoil := range map[string]func(*bench){
		"another kind":               func(b *bench) { b.raise(1, "s", 0); b.deliverAll(firstCount) },
		"abandoned before delivery":  func(b *bench) { b.Abandon("c"); b.deliverAll(firstCount) },
		"abandoned after a delivery": func(b *bench) { b.deliverAll(firstCount); b.Abandon("c") },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(resolving())
			b.timeOut(0, "a b c")
			b.timeOut(1, "d")
			spoil(b)
			b.recover("a b c d")
			expect(t, b.deliverAll(firstCount), "-a", "-b")
			b.expectEmpty(t)
		})
	}
}

func TestAResolutionOutlastsRestartsAtEveryStep(t *testing.T) {
	saved := checkpoint.Memory{}
	b := newBench(resolving())
	b.timeOut(0, "a")
	b = b.restarted(t, saved)
	expect(t, b.deliverAll(0), "a")
	b = b.restarted(t, saved)
	b.recover("a")
	b = b.restarted(t, saved)
	expect(t, saved.Keys(waitingPrefix))
	expect(t, b.deliverAll(0), "-a")
	b.restarted(t, saved).expectEmpty(t)
}

func TestAlertmanagerIsToldAgainUntilTheAlertEnds(t *testing.T) {
	b := newBench(manager(false))
	b.timeOut(0, "a b")
	expect(t, b.deliverAll(0), "a", "b")
	expect(t, b.repeatAll(repeatEvery-time.Second, nil))
	expect(t, b.repeatAll(repeatEvery, errors.New("refused")), "b")
	expect(t, b.repeatAll(repeatEvery+repeatAfterFailure, nil), "b")
	b = b.restarted(t, checkpoint.Memory{})
	expect(t, b.repeatAll(14*time.Minute, nil), "b")
	expect(t, b.repeatAll(15*time.Minute, nil))
	b.expectEmpty(t)
}

func TestAnAlertOfSeveralKeysEndsWithTheLast(t *testing.T) {
	b := newBench(manager(false))
	b.timeOut(0, "a b")
	b.deliverAll(0)
	b.recover("b")
	expect(t, b.deliverAll(0))
	expect(t, b.repeatAll(repeatEvery, nil), "a")
	b.recover("a")
	expect(t, b.deliverAll(0), "-a")
	b.expectEmpty(t)
}

func TestAResolutionDoesNotEndAnAlertThatFiredAgain(t *testing.T) {
	b := newBench(manager(false))
	b.timeOut(0, "a")
	b.deliverAll(0)
	b.timeOut(0, "b")
	b.recover("a")
	expect(t, b.deliverAll(0), "b")
	expect(t, b.repeatAll(repeatEvery, nil), "b")
}

func TestWithPerKeyEachKeyIsAnAlert(t *testing.T) {
	b := newBench(manager(true))
	b.timeOut(0, "a b")
	b.deliverAll(0)
	expect(t, b.repeatAll(repeatEvery, nil), "b", "a")
	b.recover("b")
	expect(t, b.deliverAll(0), "-b")
	long := strings.Repeat("x", 500)
	if keyLabel(map[string]string{"k": long + "1"}) == keyLabel(map[string]string{"k": long + "2"}) {
		t.Error("two long keys have one label")
	}
}

func TestViolationsThatCannotRecoverTakeOneEntryForTheirAlert(t *testing.T) {
	b := newBench(manager(false))
	b.raise(5, "s", 0)
	b.deliverAll(0)
	if firing := b.Status()[0].Firing; firing != 1 {
		t.Errorf("%d are kept", firing)
	}
}

func TestWhatFiresKeepsToItsShareOfMemory(t *testing.T) {
	b := newBench(manager(true))
	b.SetShare(10_000)
	for _, id := range strings.Fields("a b c d e") {
		b.timeOut(0, id)
		b.deliverAll(0)
	}
	expect(t, b.repeatAll(repeatEvery, nil), "e", "d", "c")
	if forgotten := b.Status()[0].Forgotten; forgotten != 2 {
		t.Errorf("%d were counted", forgotten)
	}
}

func TestAPartitionThatIsReleasedDuringADeliveryStaysReleased(t *testing.T) {
	b := newBench(resolving())
	b.timeOut(1, "a")
	_, taken, _ := b.take(b.q, began)
	b.Release(1)
	b.settle(b.q, taken, nil, began)
	b.expectEmpty(t)
}

func TestAFiringMessageOfVersion1IsRead(t *testing.T) {
	stored, err := os.ReadFile("testdata/firing-1.json")
	if err != nil {
		t.Fatal(err)
	}
	b := newBench(resolving())
	if err := b.Load(0, checkpoint.Memory{"firing/hook/0000000000000001": stored}); err != nil {
		t.Fatal(err)
	}
	b.recover("a")
	expect(t, b.deliverAll(0), "-a")
}
