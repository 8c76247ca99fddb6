package store

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/agreement"
	"riffle/daemon/internal/pipeline/wakeup"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/spec"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustTake(t *testing.T, link *Link, self string) (*Lease, *storedValues) {
	t.Helper()
	l := &Lease{blobStream: blobStream{link: link}, room: newRoom(0, 1)}
	saved, err := l.take(t.Context(), self)
	must(t, err)
	return l, saved
}

func withLastKey(text string) checkpoint.Changes {
	return checkpoint.Changes{{Key: text, Value: []byte(text)}, {Key: LastKey, Value: []byte(text)}}
}

func TestAManifestThatIsNewerThanItsBlobsGivesAnEarlierCheckpoint(t *testing.T) {
	t.Parallel()
	link := newLink(t)
	first, _ := mustTake(t, link, "first")
	must(t, first.Commit(t.Context(), withLastKey("old")))
	// Of this commit's two blobs, the first is not lost.
	must(t, first.Commit(t.Context(), slices.Concat(checkpoint.Changes{{Key: "half", Value: noise(fullBlob)}}, withLastKey("new"))))
	must(t, link.blobs.DeleteMsg(t.Context(), first.Blobs[2][0]))
	must(t, first.Release(t.Context()))

	second, saved := mustTake(t, link, "second")
	if got := saved.Keys(""); !saved.IsRolledBack || !slices.Equal(got, []string{LastKey, "old"}) || string(saved.Get(LastKey)) != "old" {
		t.Fatalf("got %q", got)
	}
	must(t, second.Commit(t.Context(), withLastKey("next")))
	if _, saved = mustTake(t, link, "second"); saved.IsRolledBack || len(saved.Keys("")) != 3 {
		t.Errorf("after another commit, got %q", saved.Keys(""))
	}
}

func TestALeaseTellsARollbackFromATakeover(t *testing.T) {
	t.Parallel()
	link := newLink(t)
	l, _ := mustTake(t, link, "first")
	must(t, l.Commit(t.Context(), withLastKey("1")))
	must(t, link.js.DeleteKeyValue(t.Context(), link.Name))
	_, err := link.openBucket(t.Context())
	must(t, err)
	if err := l.Commit(t.Context(), withLastKey("2")); !errors.Is(err, ErrRolledBack) {
		t.Fatal("with an empty bucket, got", err)
	}
	must(t, l.Commit(t.Context(), withLastKey("2")))

	_, err = swap(t.Context(), link, l.Key(), manifest{fleet.Current, "second", l.Blobs}, l.revision)
	must(t, err)
	if err := l.Commit(t.Context(), withLastKey("3")); !errors.Is(err, ErrLost) {
		t.Error("after a takeover, got", err)
	}
}

func TestAnInspectionFindsWhereAStreamWasRolledBack(t *testing.T) {
	t.Parallel()
	link := newLink(t)
	for range 20 {
		_, err := link.js.Publish(t.Context(), link.progressSubject(), nil)
		must(t, err)
	}
	stream, err := link.js.Stream(t.Context(), link.eventsStream())
	must(t, err)
	must(t, stream.Purge(t.Context(), jetstream.WithPurgeSequence(3)))
	_, err = stream.Info(t.Context())
	must(t, err)
	storedAt := func(sequence uint64) int64 {
		m, err := stream.GetMsg(t.Context(), sequence)
		must(t, err)
		return m.Time.UnixNano()
	}
	const kept = 1000
	want := map[Landmark]uint64{
		{12, storedAt(12), true}:     kept,
		{2, 1, true}:                 kept, // it has expired
		{30, storedAt(20) + 1, true}: 20,
		{12, storedAt(7) + 1, true}:  7, // the stream has grown past it again
		{12, 1, true}:                2,
		{12, storedAt(7), false}:     kept,
		{30, storedAt(7), false}:     7,
	}
	for l, shared := range want {
		found, err := inspectStream(t.Context(), stream, []Landmark{l})
		must(t, err)
		if got, isLost := found.LastShared[l]; isLost == (shared == kept) || isLost && got != shared || found.First != 3 {
			t.Errorf("%+v: got %+v, want %d", l, found, shared)
		}
	}
}

func TestTheRosterDropsASilentWorkerWhichThenJoinsAnew(t *testing.T) {
	t.Parallel()
	link := newLink(t)
	ours := agreement.Agreement{Versioned: fleet.Current}
	steady, paused := NewLeaseManager(link, 0, ours, wakeup.New()), NewLeaseManager(link, 0, ours, wakeup.New())
	beat := func(s *LeaseManager) int {
		live, err := s.beat(t.Context())
		must(t, err)
		return len(live)
	}
	beat(paused)
	for i := range missedBeats + 1 {
		if live := beat(steady); (live == 1) != (i == missedBeats) {
			t.Fatalf("after %d renewals, %d workers are live", i+1, live)
		}
	}
	name := paused.self
	if beat(paused) != 2 || !paused.Collect().Expelled || paused.self == name {
		t.Error("the paused worker does not know that it was taken for dead")
	}

	must(t, link.js.DeleteKeyValue(t.Context(), link.Name))
	_, err := link.openBucket(t.Context())
	must(t, err)
	if beat(paused) != 2 {
		t.Error("the first worker to find the roster lost takes the other for dead")
	}
	if beat(steady) != 2 || paused.Collect().Expelled || steady.Collect().Expelled {
		t.Error("a roster that was lost expels its workers")
	}
}

func TestAgreement(t *testing.T) {
	t.Parallel()
	link := newLink(t)
	of := func(revision int, digest agreement.SpecDigest) agreement.Agreement {
		return agreement.Agreement{Versioned: fleet.Current, Partitions: 2, Revision: revision, Specs: map[string]agreement.SpecDigest{"ab": digest}}
	}
	first, otherRules, otherEvents := agreement.SpecDigest{Meaning: "m", Rules: "r"}, agreement.SpecDigest{Meaning: "m", Rules: "other"}, agreement.SpecDigest{Meaning: "other", Rules: "r"}
	for i, step := range []struct {
		as   role
		ours agreement.Agreement
		want string
	}{
		{Working, of(1, first), ""},
		{Forwarding, of(1, otherRules), "has other timeouts"},
		{Working, of(2, otherRules), ""},
		{Forwarding, of(1, first), ""},
		{Working, of(1, first), "newer revision"},
		{Forwarding, of(1, otherEvents), "newer revision"},
		{Working, agreement.Agreement{Versioned: fleet.Current, Partitions: 3}, "has 2 partitions"},
	} {
		link.role = step.as
		err := link.Agree(t.Context(), step.ours)
		if (err == nil) != (step.want == "") || err != nil && !strings.Contains(err.Error(), step.want) {
			t.Errorf("step %d: got %v, want %q", i, err, step.want)
		}
	}
}

func TestAMemberKeepsToItsFleetsPacksUntilTheRevisionIsRaised(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob("../agreement/firstpacks/*")
	load := func(revision int) *config.Config {
		var names []string
		for _, file := range files {
			names = append(names, "pack:"+strings.TrimSuffix(filepath.Base(file), ".yaml"))
		}
		specs, err := config.LoadSpecs(names)
		must(t, err)
		return &config.Config{Specs: specs, Fleet: &config.Fleet{Partitions: 1, Revision: revision}}
	}
	link, released := newLink(t), load(1)
	for i, s := range released.Specs {
		text, err := os.ReadFile(files[i])
		must(t, err)
		released.Specs[i], err = spec.Parse(s.File, text)
		must(t, err)
	}
	if len(files) == 0 {
		t.Fatal("no pack of the first release was found")
	}
	must(t, link.Agree(t.Context(), agreement.Of(released)))

	upgraded := load(1)
	if err := link.Agree(t.Context(), agreement.Of(upgraded)); !fleet.IsFatal(err) || !strings.Contains(err.Error(), "next start") {
		t.Error("a member that started without the fleet gets", err)
	}
	link.KeepToFleetsPacks(upgraded)
	must(t, link.Agree(t.Context(), agreement.Of(upgraded)))
	raised := load(2)
	link.KeepToFleetsPacks(raised)
	if !agreement.Of(raised).Equals(agreement.Of(load(2))) {
		t.Error("a higher revision does not bring the new packs")
	}
}

func TestACheckpointMayHaveMorePartsThanOneMessageCanName(t *testing.T) {
	t.Parallel()
	link, value := newLinkWithin(t, 2<<10), noise(fullBlob)
	first, _ := mustTake(t, link, "first")
	must(t, first.Commit(t.Context(), slices.Concat(checkpoint.Changes{{Key: "large", Value: value}}, withLastKey("old"))))
	must(t, first.Commit(t.Context(), withLastKey("new")))
	must(t, first.Release(t.Context()))

	second, saved := mustTake(t, link, "second")
	if !slices.Equal(saved.Get("large"), value) || string(saved.Get(LastKey)) != "new" || saved.IsRolledBack {
		t.Fatalf("got %q", saved.Keys(""))
	}
	must(t, link.blobs.DeleteMsg(t.Context(), second.Blobs[len(second.Blobs)-1][0]))
	if _, saved = mustTake(t, link, "second"); !saved.IsRolledBack || string(saved.Get(LastKey)) != "old" {
		t.Errorf("without its last blob, got %q", saved.Keys(""))
	}
}

func TestOverflowOfFormat1(t *testing.T) {
	t.Parallel()
	l, _ := mustTake(t, newLink(t), "worker")
	overflow, err := l.publishParts(t.Context(), []byte("\xff"+`{"version":1,"owner":"worker","blobs":[[7,9],[12]]}`))
	must(t, err)
	l.Blobs = []blobParts{overflow}
	must(t, l.followOverflow(t.Context()))
	if !slices.EqualFunc(l.Blobs, []blobParts{{7, 9}, {12}}, slices.Equal) {
		t.Error("got", l.Blobs)
	}
}

func TestWorkersShareThePartitionsAndOneThatLeavesFreesItsOwn(t *testing.T) {
	t.Parallel()
	link := newLink(t)
	link.Partitions = 5
	newManager := func() *LeaseManager {
		return NewLeaseManager(link, 0, agreement.Agreement{Versioned: fleet.Current}, wakeup.New())
	}
	takes := func(m *LeaseManager) (partitions []int) {
		live, err := m.beat(t.Context())
		must(t, err)
		m.claim(t.Context(), live)
		m.running.Wait()
		for _, taken := range m.Collect().Taken {
			partitions = append(partitions, taken.Number())
		}
		return partitions
	}
	first, second := newManager(), newManager()
	_, err := second.beat(t.Context())
	must(t, err)
	ofFirst, ofSecond := takes(first), takes(second)
	if all := slices.Sorted(slices.Values(slices.Concat(ofFirst, ofSecond))); !slices.Equal(all, []int{0, 1, 2, 3, 4}) || min(len(ofFirst), len(ofSecond)) != 2 {
		t.Fatalf("they have %v and %v", ofFirst, ofSecond)
	}
	first.Leave(t.Context())
	if got := takes(second); len(got) != len(ofFirst) {
		t.Errorf("of %v, the other worker takes %v", ofFirst, got)
	}
}
