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
	}
	return nil
}

func (l *Link) openStream(ctx context.Context, settings jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := l.js.Stream(ctx, settings.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = withReplicas(l.Replicas, func(replicas int) (jetstream.Stream, error) {
			settings.Replicas, settings.Storage = replicas, jetstream.FileStorage
			return l.js.CreateStream(ctx, settings)
		})
	}
	if err != nil {
		return nil, fmt.Errorf("the stream %s: %w", settings.Name, err)
	}
	return stream, nil
}

func (l *Link) openBucket(ctx context.Context) (jetstream.KeyValue, error) {
	bucket, err := l.js.KeyValue(ctx, l.Name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		bucket, err = withReplicas(l.Replicas, func(replicas int) (jetstream.KeyValue, error) {
			return l.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: l.Name, Replicas: replicas, Storage: jetstream.FileStorage})
		})
	}
	if err != nil {
		return nil, fmt.Errorf("the bucket %s: %w", l.Name, err)
	}
	return bucket, nil
}

// withReplicas has JetStream itself say whether it is clustered, unless a number is configured. The connected server
// cannot: a leaf node has a cluster's name when it is alone, and may reach a cluster of which it is no part.
func withReplicas[T any](configured int, create func(replicas int) (T, error)) (T, error) {
	const inACluster, notClustered = 3, jetstream.ErrorCode(10074)
	created, err := create(cmp.Or(configured, inACluster))
	if refusal, isRefusal := errors.AsType[*jetstream.APIError](err); configured == 0 && isRefusal && refusal.ErrorCode == notClustered {
		return create(1)
	}
	return created, err
}
