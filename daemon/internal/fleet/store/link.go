package store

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
	"riffle/daemon/internal/fleet"
	"riffle/daemon/internal/fleet/agreement"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/fleet/message"
)

const (
	// RequestLimit is how long NATS gets to answer.
	RequestLimit = 3 * time.Second
	// RetryAfter is the pause before asking again.
	RetryAfter = 500 * time.Millisecond
	// AgreeEvery is how soon a member notices a new revision.
	AgreeEvery = 5 * time.Second
)

// role is a member's command.
type role string

// The roles.
const (
	Forwarding role = "forward"
	Working    role = "work"
)

// Link is a member's connection, and the fleet's streams and bucket.
type Link struct {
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
	// lastConsumer is the name of the last feed's consumer, or nil.
	lastConsumer atomic.Pointer[string]
}

// MemberName returns the configured one, or else the machine's.
func MemberName(f *config.Fleet) string {
	host, _ := os.Hostname() // it is only a label
	return cmp.Or(f.Member, host, "unnamed")
}

// Join connects to a fleet and agrees with it, which may change c's packs. A fleet that is out of reach is no error, but the link's trouble.
func Join(c *config.Config, as role, logger *zap.Logger) (*Link, agreement.Agreement, error) {
	l, err := Dial(c.Fleet, as, logger)
	if err != nil {
		return nil, agreement.Agreement{}, err
	}
	ours := l.KeepToFleetsPacks(c)
	if err := l.Note(l.AgreeNow(ours)); fleet.IsFatal(err) {
		l.Disconnect()
		return nil, ours, err
	}
	return l, ours, nil
}

// Disconnect ends the link.
func (l *Link) Disconnect() { l.conn.Close() }

// PublishEvents sends a partition's messages one at a time, so that they are stored in the order of their numbers.
func (l *Link) PublishEvents(ctx context.Context, messages []message.Message) error {
	queues := map[int][]message.Message{}
	for _, m := range messages {
		queues[m.Partition] = append(queues[m.Partition], m)
	}
	var senders errgroup.Group
	for _, queue := range queues {
		senders.Go(func() error {
			for _, m := range queue {
				if _, err := l.js.Publish(ctx, l.eventSubject(m.Partition), m.Data); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return senders.Wait()
}

// PublishProgress returns once the progress is stored.
func (l *Link) PublishProgress(ctx context.Context, said members.Progress) error {
	_, err := l.js.Publish(ctx, l.progressSubject(), fleet.Encode(message.Progress{Versioned: fleet.Current, Progress: said}))
	return err
}

// Dial returns at once if no server answers, and goes on trying.
func Dial(f *config.Fleet, as role, logger *zap.Logger) (*Link, error) {
	l := &Link{Fleet: f, role: as, health: health{logger: logger, said: causes{}, warned: causes{}}}
	options := []nats.Option{
		nats.Name("riffle " + MemberName(f)), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(RetryAfter), nats.ReconnectJitter(RetryAfter, RetryAfter), nats.PingInterval(2 * time.Second), nats.MaxPingsOutstanding(2),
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
	timeout := jetstream.WithDefaultTimeout(RequestLimit)
	if f.Domain == "" {
		l.js, err = jetstream.New(l.conn, timeout)
	} else {
		l.js, err = jetstream.NewWithDomain(l.conn, f.Domain, timeout)
	}
	return l, err
}

// payloadLimit is the most that the connected server takes in a message, or maxMessage if that is less or not known.
func (l *Link) payloadLimit() int { return within(int(l.conn.MaxPayload())) }

// EventsLimit is payloadLimit for the events stream.
func (l *Link) EventsLimit() int { return min(l.payloadLimit(), within(int(l.streamLimit.Load()))) }

func within(limit int) int {
	const headers = 512
	if limit <= 0 {
		return message.MaxSize
	}
	return min(message.MaxSize, max(limit-headers, limit/2))
}

func (l *Link) eventsStream() string              { return l.Name + "-events" }
func (l *Link) eventSubject(partition int) string { return fmt.Sprint(l.Name, ".events.", partition) }
func (l *Link) progressSubject() string           { return l.Name + ".progress" }

// Pause waits for d, or until ctx ends.
func Pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
