// Package fleet is the roles of riffle forward and riffle work, which are the
// two halves of run, joined by NATS JetStream. docs/fleet.md has the design.
//
// All events, and each forwarder's word of how far it has read, go into one
// stream. A partition's verdicts follow from that stream alone, its timestamps
// included, so any worker that replays it from a checkpoint reaches the same ones.
package fleet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"riffle/daemon/internal/config"
)

const (
	// requestLimit is how long NATS gets to answer, and retryAfter the pause before asking again.
	requestLimit, retryAfter = 3 * time.Second, 500 * time.Millisecond
	// maxMessage is half of a NATS server's default max_payload.
	maxMessage = 512 << 10
)

// fatalError is a fault that waiting cannot cure.
type fatalError struct{ error }

func isFatal(err error) bool {
	_, fatal := errors.AsType[fatalError](err)
	return fatal
}

// link is a member's connection, and the fleet's streams and bucket.
type link struct {
	*config.Fleet
	conn *nats.Conn
	js   jetstream.JetStream
	// These are set by prepare.
	blobs    jetstream.Stream
	bucket   jetstream.KeyValue
	prepared atomic.Bool

	logger  *zap.Logger
	mu      sync.Mutex
	trouble error
	refusal error // the server's last
	said    map[string]time.Time
}

func memberName(f *config.Fleet) string {
	host, _ := os.Hostname() // it is only a label
	return cmp.Or(f.Member, host, "unnamed")
}

// dial returns at once if no server answers, and goes on trying.
func dial(f *config.Fleet, logger *zap.Logger) (*link, error) {
	l := &link{Fleet: f, logger: logger, said: map[string]time.Time{}}
	note := func(_ *nats.Conn, err error) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.refusal = err
	}
	options := []nats.Option{
		nats.Name("riffle " + memberName(f)), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(retryAfter), nats.ReconnectJitter(retryAfter, retryAfter), nats.PingInterval(2 * time.Second), nats.MaxPingsOutstanding(2),
		// What cannot be sent now is sent again by its owner, who knows whether it still holds.
		nats.ReconnectBufSize(-1),
		nats.ReconnectErrHandler(note), nats.ErrorHandler(func(c *nats.Conn, _ *nats.Subscription, err error) { note(c, err) }),
		nats.UserInfo(f.User, f.Password), nats.Token(f.Token),
	}
	if f.Credentials != "" {
		options = append(options, nats.UserCredentials(f.Credentials))
	}
	if f.CA != "" {
		options = append(options, nats.RootCAs(f.CA))
	}
	if f.Cert != "" {
		options = append(options, nats.ClientCert(f.Cert, f.Key))
	}
	var err error
	l.conn, err = nats.Connect(strings.Join(f.URLs, ","), options...)
	if err != nil {
		return nil, fmt.Errorf("cannot connect to NATS: %w", err)
	}
	l.js, err = jetstream.New(l.conn, jetstream.WithDefaultTimeout(requestLimit))
	return l, err
}

// note logs when the fleet stops or starts working, and returns err.
func (l *link) note(err error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if errors.Is(err, context.Canceled) {
		return err
	}
	switch {
	case err == nil || isFatal(err) || errors.Is(err, errOutdated):
		l.refusal = nil
	case !l.conn.IsConnected():
		err = fmt.Errorf("no NATS server is connected: %w", cmp.Or(l.refusal, l.conn.LastError(), nats.ErrNoServers))
	case errors.Is(l.refusal, nats.ErrPermissionViolation):
		err = l.refusal
	case errors.Is(err, nats.ErrNoResponders):
		err = fmt.Errorf("JetStream does not answer, and may be off or without a leader: %w", err)
	}
	// A cause is news once a minute, or when it is another.
	maps.DeleteFunc(l.said, func(_ string, at time.Time) bool { return err == nil || time.Since(at) > time.Minute })
	switch {
	case err != nil && !isFatal(err) && l.said[withoutNumbers(err)].IsZero():
		l.said[withoutNumbers(err)] = time.Now()
		l.logger.Warn("the fleet is out of reach, and this member waits for it", zap.Error(err))
	case err == nil && l.trouble != nil:
		l.logger.Info("the fleet is in reach again")
	}
	l.trouble = err
	return err
}

func withoutNumbers(err error) string {
	return strings.Join(strings.FieldsFunc(err.Error(), unicode.IsDigit), "")
}

func (l *link) lastTrouble() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.trouble
}

func (l *link) eventSubject(partition int) string { return fmt.Sprint(l.Name, ".events.", partition) }
func (l *link) blobSubject(partition int) string  { return fmt.Sprint(l.Name, ".state.", partition) }
func (l *link) progressSubject() string           { return l.Name + ".progress" }

// prepare opens the streams and the bucket, and creates those that are missing.
// Any that is there is left as it is, so an operator's changes to it stand.
func (l *link) prepare(ctx context.Context) error {
	// After trouble they are looked for again, since NATS may have come back empty.
	prepared := l.prepared.Load()
	if prepared && l.lastTrouble() == nil {
		return nil
	}
	if !l.conn.IsConnected() {
		return nats.ErrNoServers
	}
	replicas := l.Replicas
	if replicas == 0 {
		const usual = 3
		replicas = 1
		if l.conn.ConnectedClusterName() != "" {
			replicas = usual
		}
	}
	open := func(c jetstream.StreamConfig) (jetstream.Stream, error) {
		stream, err := l.js.Stream(ctx, c.Name)
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			c.Replicas, c.Storage = replicas, jetstream.FileStorage
			stream, err = l.js.CreateStream(ctx, c)
		}
		return stream, err
	}
	if _, err := open(jetstream.StreamConfig{
		Name: l.Name + "-events", Subjects: []string{l.Name + ".events.*", l.progressSubject()}, MaxAge: l.Retention, MaxBytes: int64(cmp.Or(l.MaxBytes, -1)),
	}); err != nil {
		return fmt.Errorf("the stream %s-events: %w", l.Name, err)
	}
	blobs, err := open(jetstream.StreamConfig{Name: l.Name + "-state", Subjects: []string{l.Name + ".state.*"}})
	if err != nil {
		return fmt.Errorf("the stream %s-state: %w", l.Name, err)
	}
	bucket, err := l.js.KeyValue(ctx, l.Name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		bucket, err = l.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: l.Name, Replicas: replicas, Storage: jetstream.FileStorage})
	}
	if err != nil {
		return fmt.Errorf("the bucket %s: %w", l.Name, err)
	}
	if !prepared {
		l.blobs, l.bucket = blobs, bucket
		l.prepared.Store(true)
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
