package store

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/klauspost/compress/s2"
	"github.com/nats-io/nats.go/jetstream"

	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/internal/state/wire"
)

const (
	// A blob is read and written whole, so it takes no more changes once it has fullBlob bytes.
	fullBlob   = 1 << 20
	blobHeader = 5
)

// blobParts are the sequence numbers of a blob's messages in the state stream.
type blobParts = []uint64

// BytesOf is at least what changes take in a blob, before compression.
func BytesOf(changes checkpoint.Changes) (bytes int) {
	const framing = 2*binary.MaxVarintLen32 + 1
	for _, c := range changes {
		bytes += len(c.Key) + len(c.Value) + framing
	}
	return bytes
}

// errMissing is for a blob that the state stream no longer has. After a rollback, its numbers may be other blobs'.
var errMissing = errors.New("it is missing")

// blobStream is one partition's share of the state stream.
type blobStream struct {
	link      *Link
	partition int
}

func (s blobStream) subject() string { return fmt.Sprint(s.link.Name, ".state.", s.partition) }

func (s blobStream) readBlob(ctx context.Context, parts blobParts) (checkpoint.Changes, error) {
	blob, err := s.readParts(ctx, parts)
	if err != nil {
		return nil, err
	}
	return DecodeBlob(blob)
}

func (s blobStream) readParts(ctx context.Context, parts blobParts) (blob []byte, err error) {
	for _, sequence := range parts {
		m, err := s.link.blobs.GetMsg(ctx, sequence)
		if errors.Is(err, jetstream.ErrMsgNotFound) || err == nil && m.Subject != s.subject() {
			return nil, errMissing
		}
		if err != nil {
			return nil, err
		}
		if blob == nil {
			blob = make([]byte, 0, len(parts)*len(m.Data))
		}
		blob = append(blob, m.Data...)
	}
	return blob, nil
}

// blobWriter publishes a partition's changes as blobs, in order. They count only once a manifest names them.
type blobWriter struct {
	blobStream
	// waiting are the changes of the next blob.
	waiting      checkpoint.Changes
	waitingBytes int
	blobs        []blobParts
	// written has each change in those blobs.
	written []placedChange
}

func (w *blobWriter) add(ctx context.Context, c checkpoint.Change) error {
	if w.waitingBytes >= fullBlob {
		if err := w.flush(ctx); err != nil {
			return err
		}
	}
	w.waiting = append(w.waiting, c)
	w.waitingBytes += len(c.Value)
	return nil
}

func (w *blobWriter) flush(ctx context.Context) error {
	parts, err := w.publishParts(ctx, encodeBlob(w.waiting))
	if err != nil {
		return err
	}
	w.blobs = append(w.blobs, parts)
	for _, c := range w.waiting {
		w.written = append(w.written, place(c, parts))
	}
	w.waiting, w.waitingBytes = nil, 0
	return nil
}

// partLimit leaves room for base64, in which a part comes back. It may have to cross a leaf node's limit then.
func (s blobStream) partLimit() int { return s.link.payloadLimit() / 3 * 2 }

// publishParts returns errRolledBack if the stream gives out a number for a second time.
func (s blobStream) publishParts(ctx context.Context, blob []byte) (parts blobParts, err error) {
	for part := range slices.Chunk(blob, s.partLimit()) {
		before := s.link.lastBlob.Load()
		ack, err := s.link.js.Publish(ctx, s.subject(), part)
		if err != nil {
			return nil, err
		}
		// If another partition's commit has got in between, either number will do for the next comparison.
		s.link.lastBlob.CompareAndSwap(before, ack.Sequence)
		if ack.Sequence <= before {
			return nil, ErrRolledBack
		}
		parts = append(parts, ack.Sequence)
	}
	return parts, nil
}

// A blob is the version of the state's format, a CRC-32 of the rest, and
// S2-compressed: for each change its key, 1 and its value, or its key and 0.
func encodeBlob(changes checkpoint.Changes) []byte {
	plain := make([]byte, 0, BytesOf(changes))
	for _, c := range changes {
		plain = wire.AppendBytes(plain, c.Key)
		if c.Value == nil {
			plain = append(plain, 0)
		} else {
			plain = wire.AppendBytes(append(plain, 1), c.Value)
		}
	}
	blob := make([]byte, blobHeader+s2.MaxEncodedLen(len(plain)))
	packed := s2.Encode(blob[blobHeader:], plain)
	blob[0] = checkpoint.Version
	binary.BigEndian.PutUint32(blob[1:], crc32.ChecksumIEEE(packed))
	return blob[:blobHeader+len(packed)]
}

// DecodeBlob returns a blob's changes, or fleet.ErrNewerFormat or fleet.ErrDamaged.
func DecodeBlob(blob []byte) (changes checkpoint.Changes, err error) {
	if len(blob) > 0 && blob[0] > checkpoint.Version {
		return nil, fleet.NewerFormat(int(blob[0]))
	}
	if len(blob) < blobHeader || blob[0] != checkpoint.Version {
		return nil, fleet.ErrDamaged
	}
	packed := blob[blobHeader:]
	if binary.BigEndian.Uint32(blob[1:]) != crc32.ChecksumIEEE(packed) {
		return nil, fleet.ErrDamaged
	}
	plain, err := s2.Decode(nil, packed)
	r := wire.Reader{Rest: plain}
	for len(r.Rest) > 0 {
		key := string(r.Bytes())
		hasValue := r.Uint() != 0
		if hasValue {
			changes.Put(key, r.Bytes())
		} else {
			changes.Delete(key)
		}
	}
	if err != nil || r.Bad {
		return nil, fleet.ErrDamaged
	}
	return changes, nil
}
