package fleet

import (
	"bytes"
	"context"
)

// With a small max_payload, a large checkpoint has more parts than a value of the bucket can name. Its
// manifest then goes into the state stream as an annex, and the one in the bucket names that as its only blob.

// An annex is annexMark and the manifest. The first release takes the mark for a later version of blobs, and so refuses the checkpoint.
const annexMark = 0xff

// store writes the partition's manifest, unless another worker has changed it.
func (l *lease) store(ctx context.Context, m manifest) (revision uint64, err error) {
	if whole := encode(m); len(whole) > l.partLimit() {
		annex, err := l.publishParts(ctx, append([]byte{annexMark}, whole...))
		if err != nil {
			return 0, err
		}
		m.Blobs = []blobParts{annex}
	}
	return swap(ctx, l.link, l.key(), m, l.revision)
}

// followAnnex replaces an annex with the blobs that it names.
func (l *lease) followAnnex(ctx context.Context) error {
	if len(l.Blobs) != 1 || len(l.Blobs[0]) == 0 {
		return nil
	}
	firstPart, err := l.readParts(ctx, l.Blobs[0][:1])
	if err != nil || !bytes.HasPrefix(firstPart, []byte{annexMark}) {
		return err
	}
	annex, err := l.readParts(ctx, l.Blobs[0])
	if err != nil {
		return err
	}
	var whole manifest
	if err := decode(annex[1:], &whole); err != nil {
		return err
	}
	l.Blobs = whole.Blobs
	return nil
}
