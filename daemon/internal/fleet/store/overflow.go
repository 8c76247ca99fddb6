package store

import (
	"bytes"
	"context"

	"riffle/daemon/internal/fleet"
)

// With a small max_payload, a large checkpoint has more parts than a value of the bucket can name. Its
// manifest then goes into the state stream as an overflow manifest, and the one in the bucket names that as its only blob.

// An overflow manifest is overflowMark and the manifest. The first release takes the mark for a later version of blobs, and so refuses the checkpoint.
const overflowMark = 0xff

// store writes the partition's manifest, unless another worker has changed it.
func (l *Lease) store(ctx context.Context, m manifest) (revision uint64, err error) {
	if whole := fleet.Encode(m); len(whole) > l.partLimit() {
		overflow, err := l.publishParts(ctx, append([]byte{overflowMark}, whole...))
		if err != nil {
			return 0, err
		}
		m.Blobs = []blobParts{overflow}
	}
	return swap(ctx, l.link, l.Key(), m, l.revision)
}

// followOverflow replaces an overflow manifest with the blobs that it names.
func (l *Lease) followOverflow(ctx context.Context) error {
	if len(l.Blobs) != 1 || len(l.Blobs[0]) == 0 {
		return nil
	}
	firstPart, err := l.readParts(ctx, l.Blobs[0][:1])
	if err != nil || !bytes.HasPrefix(firstPart, []byte{overflowMark}) {
		return err
	}
	overflow, err := l.readParts(ctx, l.Blobs[0])
	if err != nil {
		return err
	}
	var whole manifest
	if err := fleet.Decode(overflow[1:], &whole); err != nil {
		return err
	}
	l.Blobs = whole.Blobs
	return nil
}
