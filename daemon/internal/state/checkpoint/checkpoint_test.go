package checkpoint

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/pipeline/wakeup"
)

// openDir returns the directory, and a copy of what it has.
func openDir(t *testing.T, path string) (*Dir, map[string]string) {
	t.Helper()
	values := map[string]string{}
	d, err := Open(path, func(r Reader) error {
		for _, key := range r.Keys("") {
			values[key] = string(r.Get(key))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return d, values
}

func TestCommitsAreAppliedInOrder(t *testing.T) {
	path := t.TempDir()
	d, _ := openDir(t, path)
	var first, second Changes
	first.Put("kept", []byte("1"))
	first.Put("gone", []byte("2"))
	second.Delete("gone")
	second.Delete("never there")
	second.Delete("kept")
	second.Put("kept", []byte("3"))
	second.Put("empty", nil)
	if err := errors.Join(d.Commit(first), d.Commit(second), d.Close()); err != nil {
		t.Fatal(err)
	}
	d, got := openDir(t, path)
	defer d.Close()
	if want := map[string]string{"kept": "3", "empty": ""}; !maps.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestACommitIsAllOrNothing(t *testing.T) {
	path := t.TempDir()
	d, _ := openDir(t, path)
	var changes Changes
	changes.Put("fine", []byte("1"))
	changes.Put("", []byte("a value needs a name"))
	if d.Commit(changes) == nil || d.Close() != nil {
		t.Fatal("the commit did not fail")
	}
	d, got := openDir(t, path)
	defer d.Close()
	if len(got) > 0 {
		t.Errorf("got %q", got)
	}
}

func TestAFailedLoadChangesNothingAndFreesTheDirectory(t *testing.T) {
	path := t.TempDir()
	d, _ := openDir(t, path)
	if _, err := Open(path, nil); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Error("a second Open gives", err)
	}
	if err := d.Close(); err != nil {
		t.Fatal(err)
	}
	before, _ := os.ReadFile(filepath.Join(path, FileName))
	refusal := errors.New("refused")
	if _, err := Open(path, func(Reader) error { return refusal }); !errors.Is(err, refusal) {
		t.Error("got", err)
	}
	if after, _ := os.ReadFile(filepath.Join(path, FileName)); len(after) == 0 || !slices.Equal(before, after) {
		t.Error("the file was changed")
	}
	d, _ = openDir(t, path)
	defer d.Close()
}

// bench has a checkpointer whose commits end as the test says.
type bench struct {
	*Checkpointer
	now                     time.Time
	results                 chan error
	committed, acknowledged []string
}

func newBench() *bench {
	b := &bench{now: time.Unix(1000, 0), results: make(chan error, 1)}
	b.Checkpointer = NewCheckpointer(b.now, Every, wakeup.New(), func(changes Changes) error {
		err := <-b.results
		for _, c := range changes {
			if err == nil {
				b.committed = append(b.committed, c.Key)
			}
		}
		return err
	})
	return b
}

func (b *bench) gather(key string) func(*Barrier) {
	return func(barrier *Barrier) {
		barrier.Put(key, nil)
		barrier.AfterCommit(func() { b.acknowledged = append(b.acknowledged, key) })
	}
}

func (b *bench) step(after time.Duration, hurry bool, key string) {
	b.now = b.now.Add(after)
	b.Step(b.now, hurry, b.gather(key))
}

func (b *bench) end(err error) {
	b.results <- err
	b.Wait()
}

func (b *bench) expect(t *testing.T, want string) {
	t.Helper()
	if got, acknowledged := strings.Join(b.committed, " "), strings.Join(b.acknowledged, " "); got != want || acknowledged != want {
		t.Fatalf("%q is committed and %q acknowledged, want %q", got, acknowledged, want)
	}
}

// A forwarder asks for a step because no round is under way. If that step's acknowledgements begin
// one, a barrier gathered right after them would send the same messages in a second round.
func TestAStepThatEndsACommitGathersNothing(t *testing.T) {
	b := newBench()
	b.step(0, false, "first")
	b.results <- nil
	<-b.wake
	if next := b.Step(b.now, true, b.gather("too soon")); !next.Equal(b.now) || !b.Idle() {
		t.Fatalf("the next step is at %v, and idle is %t", next, b.Idle())
	}
	b.expect(t, "first")
	b.step(0, true, "second")
	b.end(nil)
	b.expect(t, "first second")
}

func TestOneBarrierAtATimeAndNoSoonerThanDue(t *testing.T) {
	b := newBench()
	b.step(0, false, "first")
	b.step(2*Every, true, "while committing")
	b.end(nil)
	b.step(0, false, "second")
	b.end(nil)
	b.step(Every/2, false, "too soon")
	b.step(0, true, "hurried")
	b.end(nil)
	b.expect(t, "first second hurried")
}

func TestAFailedBarrierIsTriedAgainAndAcknowledgedOnlyThen(t *testing.T) {
	b := newBench()
	var heard []error
	b.Notify = func(err error) { heard = append(heard, err) }
	full := errors.New("the disk is full")
	b.step(Every, false, "first")
	gathered := b.now
	for range 2 {
		b.end(full)
		b.expect(t, "")
		if b.Idle() || b.Lagging(b.now, HurryAt) || !b.Durable.Before(gathered) {
			t.Fatal("a failed commit counts as done, or holds reading up")
		}
		b.step(Every, false, "later")
	}
	b.end(nil)
	b.expect(t, "first")
	if !slices.Equal(heard, []error{full, nil}) || !b.Durable.Equal(gathered) {
		t.Errorf("heard of %v, and is durable to %v", heard, b.Durable)
	}
}

func TestFlushKeepsWhatFailedBeforeIt(t *testing.T) {
	b := newBench()
	b.step(0, false, "first")
	b.end(errors.New("the disk is full"))
	b.results <- nil
	if err := b.Flush(b.now, b.gather("last")); err != nil {
		t.Fatal(err)
	}
	b.expect(t, "first last")
}

func TestReadingWaitsOnlyForACommitThatMayStillBeQuick(t *testing.T) {
	b := newBench()
	b.step(0, false, "first")
	if !b.Lagging(b.now, HurryAt) || b.Lagging(b.now, HurryAt-1) || b.Lagging(b.now.Add(Every), HurryAt) {
		t.Error("it lags at the wrong times")
	}
	b.end(nil)
}
