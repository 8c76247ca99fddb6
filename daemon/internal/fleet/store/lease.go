package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/semaphore"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/internal/state/checkpoint"
)

// manifest is a partition's value in the bucket. Its owner and its checkpoint are
// one value, changed only by compare-and-swap, so a stale owner can store nothing.
type manifest struct {
	fleet.Versioned
	Owner string `json:"owner,omitempty"`
	// Blobs are sets of changes, oldest first, each in messages of the state stream.
	Blobs []blobParts `json:"blobs,omitempty"`
}

// LastKey is the value that ends every commit. It has the partition's offsets and members.
const LastKey = "ledger"

// spareBlobs is how many a partition may have beyond those that its values would fill. It bounds the publication trips of a takeover.
const spareBlobs = 128

var (
	// ErrLost ends a lease.
	ErrLost = errors.New("another worker has the partition")
	// ErrRolledBack says that earlier commits may be lost. StartAfresh, and commit all again.
	ErrRolledBack = errors.New("the store of NATS was rolled back")
)

// Lease is a worker's hold on a partition, and the store of its checkpoints.
type Lease struct {
	blobStream
	room *room
	// self is the name under which it was taken.
	self string
	manifest
	revision uint64
	index    index
}

// Key names the manifest in the bucket.
func (l *Lease) Key() string { return fmt.Sprint("partition.", l.partition) }

// look reads the manifest. Its error is errChanged if another live worker has the partition.
func (l *Lease) look(ctx context.Context, self string) (revision uint64, err error) {
	l.manifest = manifest{}
	revision, err = fetch(ctx, l.link, l.Key(), &l.manifest)
	if err != nil || l.Owner == "" || l.Owner == self {
		return revision, err
	}
	// The roster is read second, for the owner may have joined only just now.
	var r savedRoster
	_, err = fetch(ctx, l.link, rosterKey, &r)
	if err == nil && (r.Workers[l.Owner] > 0 || r.Workers[self] == 0) {
		err = errChanged
	}
	return revision, err
}

// unusableError is for a checkpoint that this worker cannot read. It is left as it is.
type unusableError struct{ error }

// take returns the partition's checkpoint. After an unusableError the lease is held all the same.
func (l *Lease) take(ctx context.Context, self string) (*storedValues, error) {
	revision, err := l.look(ctx, self)
	if err != nil {
		return nil, err
	}
	l.Versioned, l.Owner, l.self = fleet.Current, self, self
	l.revision, err = swap(ctx, l.link, l.Key(), l.manifest, revision)
	if err != nil {
		return nil, err
	}
	saved, whole, err := l.read(ctx)
	if errors.Is(err, errMissing) {
		return l.takeEarlier(ctx, whole)
	}
	if errors.Is(err, fleet.ErrDamaged) || errors.Is(err, fleet.ErrNewerFormat) {
		return nil, unusableError{err}
	}
	return saved, err
}

// takeEarlier is for a manifest that is newer than the state stream. It falls back on the first few blobs.
func (l *Lease) takeEarlier(ctx context.Context, blobs int) (*storedValues, error) {
	// Whoever took the partition meanwhile may have rewritten and purged what was being read.
	revision, err := l.store(ctx, l.manifest)
	if err != nil {
		return nil, err
	}
	l.revision, l.Blobs = revision, l.Blobs[:blobs]
	saved, _, err := l.read(ctx)
	if err != nil {
		return nil, err
	}
	saved.IsRolledBack = true
	return saved, nil
}

// read makes the index, and finds any damage before the checkpoint is loaded. whole counts
// the blobs up to the last commit that it could read, each of which ends with lastKey.
func (l *Lease) read(ctx context.Context) (saved *storedValues, whole int, err error) {
	err = l.room.readers.Acquire(ctx, 1)
	if err != nil {
		return nil, 0, err
	}
	defer l.room.readers.Release(1)
	if err := l.followOverflow(ctx); err != nil {
		return nil, 0, err
	}
	l.index = newIndex()
	saved = l.values(ctx)
	for i, blob := range l.Blobs {
		changes, err := l.readBlob(ctx, blob)
		if err != nil {
			return nil, whole, err
		}
		for _, c := range changes {
			l.index.apply(place(c, blob))
			saved.keep(c, l.room.atHand)
			if c.Key == LastKey {
				whole = i + 1
			}
		}
	}
	return saved, whole, nil
}

func (l *Lease) values(ctx context.Context) *storedValues {
	return &storedValues{ctx: ctx, blobStream: l.blobStream, index: &l.index, atHand: checkpoint.Memory{}}
}

// StartAfresh has the next commit replace all that is stored.
func (l *Lease) StartAfresh() {
	l.Blobs = nil
	l.index = newIndex()
}

// isWasteful reports whether the blobs should be rewritten.
func (l *Lease) isWasteful() bool {
	const slack = 1 << 20
	return len(l.Blobs) >= spareBlobs+l.index.live/fullBlob || l.index.logged > 3*l.index.live+slack
}

// Commit may be called again with the same changes after an error.
func (l *Lease) Commit(ctx context.Context, changes checkpoint.Changes) error {
	err := l.commit(ctx, changes)
	if !errors.Is(err, ErrLost) && !errors.Is(err, ErrRolledBack) { // the worker acts on those
		l.link.Warn("a partition's checkpoint cannot be saved, and is tried again", l.link.withDenial(err))
	}
	return err
}

func (l *Lease) commit(ctx context.Context, changes checkpoint.Changes) error {
	w := &blobWriter{blobStream: l.blobStream}
	next, isRewrite := l.manifest, l.isWasteful()
	if isRewrite {
		next.Blobs = nil
		if err := l.copyUnchanged(ctx, w, changes); err != nil {
			return l.recheck(ctx, err)
		}
	}
	for _, c := range changes {
		if err := w.add(ctx, c); err != nil {
			return err
		}
	}
	if err := w.flush(ctx); err != nil {
		return err
	}
	next.Blobs = slices.Concat(next.Blobs, w.blobs)
	revision, err := l.store(ctx, next)
	if err != nil {
		return l.recheck(ctx, err)
	}
	l.manifest, l.revision = next, revision
	if isRewrite {
		l.index = newIndex()
		// If this fails, the next rewrite removes these too.
		err := l.link.blobs.Purge(ctx, jetstream.WithPurgeSubject(l.subject()), jetstream.WithPurgeSequence(w.blobs[0][0]))
		l.link.Warn("old checkpoints could not be purged, so the state stream grows", l.link.withDenial(err))
	}
	for _, c := range w.written {
		l.index.apply(c)
	}
	return nil
}

// copyUnchanged writes the values that changes leave alone. The index may name blobs that the bucket
// no longer does, after a swap that only seemed to fail. Those are still there, since no purge followed it.
func (l *Lease) copyUnchanged(ctx context.Context, w *blobWriter, changes checkpoint.Changes) error {
	if err := l.room.readers.Acquire(ctx, 1); err != nil {
		return err
	}
	defer l.room.readers.Release(1)
	isChanged := map[string]bool{}
	for _, c := range changes {
		isChanged[c.Key] = true
	}
	saved := l.values(ctx)
	for _, key := range l.index.keysByBlob() {
		if isChanged[key] {
			continue
		}
		value := bytes.Clone(saved.Get(key)) // or it would keep its whole blob
		if saved.Err != nil {
			return saved.Err
		}
		if err := w.add(ctx, checkpoint.Change{Key: key, Value: value}); err != nil {
			return err
		}
	}
	return nil
}

// recheck follows a failure, and says what lay behind it. A swap that timed out may have been made all the same.
func (l *Lease) recheck(ctx context.Context, cause error) error {
	var stored manifest
	revision, err := fetch(ctx, l.link, l.Key(), &stored)
	switch {
	case err != nil:
		return cause
	case revision > l.revision && stored.Owner != l.Owner:
		return ErrLost
	case revision > l.revision:
		l.revision = revision // the next swap replaces that one
		return cause
	case revision < l.revision && errors.Is(cause, errChanged):
		// Whoever the manifest names had the partition before this worker did.
		l.revision = revision
		return ErrRolledBack
	case errors.Is(cause, errMissing):
		return ErrRolledBack
	default:
		return cause
	}
}

// Number is the partition's.
func (l *Lease) Number() int { return l.partition }

// Release is to be called until it returns nil.
func (l *Lease) Release(ctx context.Context) error {
	free := l.manifest
	free.Owner = ""
	_, err := l.store(ctx, free)
	if err != nil && errors.Is(l.recheck(ctx, err), ErrLost) {
		return nil
	}
	l.link.Warn("a partition could not be handed back", l.link.withDenial(err))
	return err
}

// takenAtOnce is the most partitions that a worker is taking over at one time.
const takenAtOnce = 8

// room is the memory that all of a worker's leases have for reading checkpoints.
type room struct {
	// readers admits those that go through a partition's blobs, to take it over or to rewrite it.
	readers *semaphore.Weighted
	// atHand is how much of a checkpoint may wait in memory to be loaded. The rest is fetched again then.
	atHand int
}

func newRoom(limit memory.Limit, partitions int) *room {
	if limit == 0 {
		return &room{semaphore.NewWeighted(takenAtOnce), math.MaxInt}
	}
	// A reader has a blob of a few megabytes, both compressed and plain.
	const readerBytes = 8 << 20
	readers := min(max(limit.Checkpoints()/readerBytes, 1), takenAtOnce)
	return &room{semaphore.NewWeighted(int64(readers)), limit.Checkpoints() / partitions}
}
