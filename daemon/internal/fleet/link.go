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
	"os"
	"strings"
	"sync"
	"time"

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
	events, blobs jetstream.Stream
	bucket        jetstream.KeyValue

	logger  *zap.Logger
	mu      sync.Mutex
	trouble error
	refusal error // the server's last
}

func memberName(f *config.Fleet) string {
	host, _ := os.Hostname() // it is only a label
	return cmp.Or(f.Member, host, "unnamed")
}

// dial returns at once if no server answers, and goes on trying.
func dial(f *config.Fleet, logger *zap.Logger) (*link, error) {
	l := &link{Fleet: f, logger: logger}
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
	if l.conn, err = nats.Connect(strings.Join(f.URLs, ","), options...); err != nil {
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
	if err != nil && !l.conn.IsConnected() && !isFatal(err) {
		err = fmt.Errorf("no NATS server is connected: %w", cmp.Or(l.refusal, l.conn.LastError(), nats.ErrNoServers))
	}
	switch {
	case err != nil && !isFatal(err) && (l.trouble == nil || errors.Is(err, errOutdated) && !errors.Is(l.trouble, errOutdated)):
		l.logger.Warn("the fleet is out of reach, and this member waits for it", zap.Error(err))
	case err == nil && l.trouble != nil:
		l.logger.Info("the fleet is in reach again")
	}
	l.trouble = err
	return err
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
	if l.bucket != nil {
		return nil
	}
	if !l.conn.IsConnected() {
		return nats.ErrNoServers
	}
	replicas := l.Replicas
	if replicas == 0 {
		const usual = 3
		if replicas = 1; l.conn.ConnectedClusterName() != "" {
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
	var err error
	if l.events, err = open(jetstream.StreamConfig{
		Name: l.Name + "-events", Subjects: []string{l.Name + ".events.*", l.progressSubject()}, MaxAge: l.Retention, MaxBytes: int64(cmp.Or(l.MaxBytes, -1)),
	}); err != nil {
		return fmt.Errorf("the stream %s-events: %w", l.Name, err)
	}
	if l.blobs, err = open(jetstream.StreamConfig{Name: l.Name + "-state", Subjects: []string{l.Name + ".state.*"}}); err != nil {
		return fmt.Errorf("the stream %s-state: %w", l.Name, err)
	}
	bucket, err := l.js.KeyValue(ctx, l.Name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		bucket, err = l.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: l.Name, Replicas: replicas, Storage: jetstream.FileStorage})
	}
	if err != nil {
		return fmt.Errorf("the bucket %s: %w", l.Name, err)
	}
	l.bucket = bucket
	return nil
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
