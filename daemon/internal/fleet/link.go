package fleet

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/fleet/members"
)

const (
	// requestLimit is how long NATS gets to answer.
	requestLimit = 3 * time.Second
	// retryAfter is the pause before asking again.
	retryAfter = 500 * time.Millisecond
	// agreeEvery is how soon a member notices a new revision.
	agreeEvery = 5 * time.Second
)

// role is a member's command.
type role string

const (
	forwarding role = "forward"
	working    role = "work"
)

// link is a member's connection, and the fleet's streams and bucket.
type link struct {
	*config.Fleet
	health
	role role
	js   jetstream.JetStream
	// These are set by prepare.
	blobs    jetstream.Stream
	bucket   jetstream.KeyValue
	prepared atomic.Bool
	// streamLimit is the events stream's own limit on a message, or not above zero if it has none.
	streamLimit atomic.Int32
	// lastBlob is the highest number that the state stream has given to a part of this member's blobs.
	lastBlob atomic.Uint64
}

func memberName(f *config.Fleet) string {
	host, _ := os.Hostname() // it is only a label
	return cmp.Or(f.Member, host, "unnamed")
}

// join connects to a fleet and agrees with it, which may change c's packs. A fleet that is out of reach is no error, but the link's trouble.
func join(c *config.Config, as role, logger *zap.Logger) (*link, agreement, error) {
	l, err := dial(c.Fleet, as, logger)
	if err != nil {
		return nil, agreement{}, err
	}
	ours := l.keepToFleetsPacks(c)
	if err := l.note(l.agreeNow(ours)); isFatal(err) {
		l.disconnect()
		return nil, ours, err
	}
	return l, ours, nil
}

// disconnect ends the link.
func (l *link) disconnect() { l.conn.Close() }

// publishEvents sends a partition's messages one at a time, so that they are stored in the order of their numbers.
func (l *link) publishEvents(ctx context.Context, messages []message) error {
	queues := map[int][]message{}
	for _, m := range messages {
		queues[m.partition] = append(queues[m.partition], m)
	}
	var senders errgroup.Group
	for _, queue := range queues {
		senders.Go(func() error {
			for _, m := range queue {
				if _, err := l.js.Publish(ctx, l.eventSubject(m.partition), m.data); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return senders.Wait()
}

// publishProgress returns once the progress is stored.
func (l *link) publishProgress(ctx context.Context, said members.Progress) error {
	_, err := l.js.Publish(ctx, l.progressSubject(), encode(progress{current, said}))
	return err
}

// dial returns at once if no server answers, and goes on trying.
func dial(f *config.Fleet, as role, logger *zap.Logger) (*link, error) {
	l := &link{Fleet: f, role: as, health: health{logger: logger, said: map[string]time.Time{}}}
	options := []nats.Option{
		nats.Name("riffle " + memberName(f)), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(retryAfter), nats.ReconnectJitter(retryAfter, retryAfter), nats.PingInterval(2 * time.Second), nats.MaxPingsOutstanding(2),
		// What cannot be sent now is sent again by its owner, who knows whether it still holds.
		nats.ReconnectBufSize(-1),
		nats.ReconnectErrHandler(l.noteRefusal), nats.ErrorHandler(func(c *nats.Conn, _ *nats.Subscription, err error) { l.noteRefusal(c, err) }),
		// With an inbox for each role, permissions can keep forwarders from reading what workers are sent.
		nats.CustomInboxPrefix(nats.InboxPrefix + string(as)),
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
	timeout := jetstream.WithDefaultTimeout(requestLimit)
	if f.Domain == "" {
		l.js, err = jetstream.New(l.conn, timeout)
	} else {
		l.js, err = jetstream.NewWithDomain(l.conn, f.Domain, timeout)
	}
	return l, err
}

// payloadLimit is the most that the connected server takes in a message, or maxMessage if that is less or not known.
func (l *link) payloadLimit() int { return within(int(l.conn.MaxPayload())) }

// eventsLimit is payloadLimit for the events stream.
func (l *link) eventsLimit() int { return min(l.payloadLimit(), within(int(l.streamLimit.Load()))) }

func within(limit int) int {
	const headers = 512
	if limit <= 0 {
		return maxMessage
	}
	return min(maxMessage, max(limit-headers, limit/2))
}

func (l *link) eventsStream() string              { return l.Name + "-events" }
func (l *link) eventSubject(partition int) string { return fmt.Sprint(l.Name, ".events.", partition) }
func (l *link) progressSubject() string           { return l.Name + ".progress" }

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
