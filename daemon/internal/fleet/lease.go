package fleet

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"

	"github.com/klauspost/compress/s2"
	"github.com/nats-io/nats.go/jetstream"

	"riffle/daemon/internal/checkpoint"
	"riffle/daemon/internal/wire"
)

// manifest is a partition's value in the bucket. Its owner and its checkpoint are
// one value, changed only by compare-and-swap, so a stale owner can store nothing.
type manifest struct {
	versioned
	Owner string `json:"owner,omitempty"`
	// Blobs are sets of changes, oldest first, each in messages of the state stream.
	Blobs [][]uint64 `json:"blobs,omitempty"`
}

// maxBlobs bounds the round trips of a takeover.
const maxBlobs = 128

var errLost = errors.New("another worker has the partition")

// lease is a worker's hold on a partition, and the store of its checkpoints.
type lease struct {
	link      *link
	partition int
	// self is the name under which it was taken.
	self string
	manifest
	revision uint64
	// sizes has each live value's, and logged is the sum of all that the blobs hold.
	sizes  map[string]int
	logged int
}

func (l *lease) key() string { return fmt.Sprint("partition.", l.partition) }

// look reads the manifest. Its error is errChanged if another live worker has the partition.
func (l *lease) look(ctx context.Context, self string) (revision uint64, err error) {
	l.manifest = manifest{}
	revision, err = fetch(ctx, l.link, l.key(), &l.manifest)
	if err != nil || l.Owner == "" || l.Owner == self {
		return revision, err
	}
	// The roster is read second, for the owner may have joined only just now.
	var r roster
	_, err = fetch(ctx, l.link, rosterKey, &r)
	if err == nil && (r.Workers[l.Owner] > 0 || r.Workers[self] == 0) {
		err = errChanged
	}
	return revision, err
}

// take returns the partition's checkpoint.
func (l *lease) take(ctx context.Context, self string) (checkpoint.Memory, error) {
	revision, err := l.look(ctx, self)
	if err != nil {
		return nil, err
	}
	l.versioned, l.Owner, l.self = current, self, self
	l.revision, err = swap(ctx, l.link, l.key(), l.manifest, revision)
	if err != nil {
		return nil, err
	}
	saved, err := l.read(ctx)
	if errors.Is(err, errDamaged) {
		// Whoever took the partition meanwhile may have rewritten and purged what was being read.
		if _, again := swap(ctx, l.link, l.key(), l.manifest, l.revision); again != nil {
			return nil, again
		}
		return nil, fatalError{fmt.Errorf("the checkpoint of partition %d is damaged or missing, and is left as it is: "+
			"to start that partition afresh, delete %s from the bucket %s", l.partition, l.key(), l.link.Name)}
	}
	return saved, err
}

func (l *lease) read(ctx context.Context) (checkpoint.Memory, error) {
	saved := checkpoint.Memory{}
	l.sizes, l.logged = map[string]int{}, 0
	for _, parts := range l.Blobs {
		var blob []byte
		for _, sequence := range parts {
			m, err := l.link.blobs.GetMsg(ctx, sequence)
			if errors.Is(err, jetstream.ErrMsgNotFound) {
				return nil, errDamaged
			} else if err != nil {
				return nil, err
			}
			blob = append(blob, m.Data...)
		}
		changes, err := decodeBlob(blob)
		if err != nil {
			return nil, err
		}
		saved.Apply(changes)
		l.account(changes)
	}
	return saved, nil
}

func (l *lease) account(changes checkpoint.Changes) {
	for _, c := range changes {
		l.sizes[c.Key], l.logged = len(c.Value), l.logged+len(c.Value)
		if c.Value == nil {
			delete(l.sizes, c.Key)
		}
	}
}

// commit may be called again with the same changes after an error.
func (l *lease) commit(ctx context.Context, changes checkpoint.Changes) error {
	const slack = 1 << 20
	live := 0
	for _, size := range l.sizes {
		live += size
	}
	next, rewrite := l.manifest, len(l.Blobs) >= maxBlobs || l.logged > 3*live+slack
	if rewrite {
		all, err := l.read(ctx)
		if err != nil {
			return l.recheck(ctx, err)
		}
		all.Apply(changes)
		next.Blobs, changes = nil, nil
		for _, key := range slices.Sorted(maps.Keys(all)) {
			changes.Put(key, all[key])
		}
	}
	var parts []uint64
	for part := range slices.Chunk(encodeBlob(changes), maxMessage) {
		ack, err := l.link.js.Publish(ctx, l.link.blobSubject(l.partition), part)
		if err != nil {
			return err
		}
		parts = append(parts, ack.Sequence)
	}
	next.Blobs = append(slices.Clip(next.Blobs), parts)
	revision, err := swap(ctx, l.link, l.key(), next, l.revision)
	if err != nil {
		return l.recheck(ctx, err)
	}
	l.manifest, l.revision = next, revision
	if rewrite {
		l.sizes, l.logged = map[string]int{}, 0
		// If this fails, the next rewrite removes these too.
		_ = l.link.blobs.Purge(ctx, jetstream.WithPurgeSubject(l.link.blobSubject(l.partition)), jetstream.WithPurgeSequence(parts[0]))
	}
	l.account(changes)
	return nil
}

// recheck follows a failure, for a swap that timed out may have been made all the same.
func (l *lease) recheck(ctx context.Context, cause error) error {
	var stored manifest
	if revision, err := fetch(ctx, l.link, l.key(), &stored); err == nil && revision > l.revision {
		if stored.Owner != l.Owner {
			return errLost
		}
		l.manifest, l.revision = stored, revision
	}
	return cause
}

func (l *lease) release(ctx context.Context) error {
	free := l.manifest
	free.Owner = ""
	_, err := swap(ctx, l.link, l.key(), free, l.revision)
	if err != nil && errors.Is(l.recheck(ctx, err), errLost) {
		return nil
	}
	return err
}

// A blob is the version of the state's format, a CRC-32 of the rest, and
// S2-compressed: for each change its key, 1 and its value, or its key and 0.
func encodeBlob(changes checkpoint.Changes) []byte {
	var plain []byte
	for _, c := range changes {
		plain = wire.AppendBytes(plain, c.Key)
		if c.Value == nil {
			plain = append(plain, 0)
		} else {
			plain = wire.AppendBytes(append(plain, 1), c.Value)
		}
	}
	packed := s2.Encode(nil, plain)
	return append(binary.BigEndian.AppendUint32([]byte{checkpoint.Version}, crc32.ChecksumIEEE(packed)), packed...)
}

func decodeBlob(blob []byte) (changes checkpoint.Changes, err error) {
	const header = 5
	if len(blob) > 0 && blob[0] > checkpoint.Version {
		return nil, newerFormat(int(blob[0]))
	} else if len(blob) < header || blob[0] != checkpoint.Version || binary.BigEndian.Uint32(blob[1:]) != crc32.ChecksumIEEE(blob[header:]) {
		return nil, errDamaged
	}
	plain, err := s2.Decode(nil, blob[header:])
	r := wire.Reader{Rest: plain}
	for len(r.Rest) > 0 {
		if key := string(r.Bytes()); r.Uint() == 0 {
			changes.Delete(key)
		} else {
			changes.Put(key, r.Bytes())
		}
	}
	if err != nil || r.Bad {
		return nil, errDamaged
	}
	return changes, nil
}
