package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// prepare opens the streams and the bucket that the member's role needs, and creates those that are missing.
// Any that is there is left as it is, so an operator's changes to it stand.
func (l *Link) prepare(ctx context.Context) error {
	// After trouble they are looked for again, since NATS may have come back empty.
	wasPrepared := l.prepared.Load()
	if wasPrepared && l.LastTrouble() == nil {
		return nil
	}
	if !l.conn.IsConnected() {
		return nats.ErrNoServers
	}
	events, err := l.openStream(ctx, jetstream.StreamConfig{
		Name: l.eventsStream(), Subjects: []string{l.Name + ".events.*", l.progressSubject()},
		MaxAge: l.Retention, MaxBytes: int64(cmp.Or(l.MaxBytes, -1)),
	})
	if err != nil {
		return err
	}
	l.streamLimit.Store(events.CachedInfo().Config.MaxMsgSize)
	var blobs jetstream.Stream
	if l.role == Working {
		blobs, err = l.openStream(ctx, jetstream.StreamConfig{Name: l.Name + "-state", Subjects: []string{l.Name + ".state.*"}})
		if err != nil {
			return err
		}
	}
	bucket, err := l.openBucket(ctx)
	if err != nil {
		return err
	}
	// The handles go by name, so the first ones stay valid. Other goroutines may be using them.
	if !wasPrepared {
		l.blobs, l.bucket = blobs, bucket
		l.prepared.Store(true)
		if isTooOld(l.conn.ConnectedServerVersion()) {
			l.Warn("NATS is older than a fleet needs", l.tooOld())
		}
	}
	return nil
}

func (l *Link) openStream(ctx context.Context, settings jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := l.js.Stream(ctx, settings.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = withReplicas(l.Replicas, func(replicas int) (jetstream.Stream, error) {
			settings.Replicas, settings.Storage = replicas, jetstream.FileStorage
			created, err := l.js.CreateStream(ctx, settings)
			if hasCode(err, maxBytesRequired) && l.MaxBytes > 0 {
				// This is the state stream. When it is full, a commit must fail, and not push out another's checkpoint.
				settings.MaxBytes, settings.Discard = int64(l.MaxBytes), jetstream.DiscardNew
				return l.js.CreateStream(ctx, settings)
			}
			return created, err
		})
	}
	if err != nil {
		return nil, fmt.Errorf("the stream %s: %w", settings.Name, withCure(err))
	}
	return stream, nil
}

func (l *Link) openBucket(ctx context.Context) (jetstream.KeyValue, error) {
	bucket, err := l.js.KeyValue(ctx, l.Name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		bucket, err = withReplicas(l.Replicas, func(replicas int) (jetstream.KeyValue, error) {
			settings := jetstream.KeyValueConfig{Bucket: l.Name, Replicas: replicas, Storage: jetstream.FileStorage}
			created, err := l.js.CreateKeyValue(ctx, settings)
			if hasCode(err, maxBytesRequired) && l.MaxBytes > 0 {
				settings.MaxBytes = min(int64(l.MaxBytes), bucketBytes)
				return l.js.CreateKeyValue(ctx, settings)
			}
			return created, err
		})
	}
	if err != nil {
		return nil, fmt.Errorf("the bucket %s: %w", l.Name, withCure(err))
	}
	return bucket, nil
}

// bucketBytes is the bucket's size where an account requires one. A partition's manifest takes a few kilobytes.
const bucketBytes = 16 << 20

func withCure(err error) error {
	if hasCode(err, maxBytesRequired) {
		return fmt.Errorf("%w: set fleet.max_bytes", err)
	}
	return err
}

// withReplicas has JetStream itself say whether it is clustered, unless a number is configured. The connected server
// cannot: a leaf node has a cluster's name when it is alone, and may reach a cluster of which it is no part.
func withReplicas[T any](configured int, create func(replicas int) (T, error)) (T, error) {
	const inACluster = 3
	created, err := create(cmp.Or(configured, inACluster))
	if configured == 0 && hasCode(err, notClustered) {
		return create(1)
	}
	return created, err
}
