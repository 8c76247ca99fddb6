package store

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/pipeline/wakeup"
)

// dialLimited connects to a server that has some limits, with an account that has others.
func dialLimited(t *testing.T, ofServer, ofAccount string) *Link {
	t.Helper()
	options := &server.Options{NoSigs: true, NoLog: true}
	must(t, options.ProcessConfigString(`listen: "127.0.0.1:-1"
		jetstream {store_dir: "`+t.TempDir()+`", limits {`+ofServer+`}}
		accounts {A {jetstream {`+ofAccount+`}, users: [{user: a, password: a}]}}`))
	s, err := server.NewServer(options)
	must(t, err)
	s.Start()
	t.Cleanup(s.WaitForShutdown)
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the NATS server does not start")
	}
	l, err := Dial(&config.Fleet{Name: "riffle", URLs: []string{s.ClientURL()}, User: "a", Password: "a", Partitions: 2, MaxBytes: 1 << 20}, Working, zap.NewNop())
	must(t, err)
	t.Cleanup(l.Disconnect)
	return l
}

// readFeed returns nil once a new feed has brought so many messages.
func readFeed(l *Link, count int) error {
	feed := StartFeed(l, []int{0}, 1, nil, wakeup.New())
	defer feed.End()
	for count > 0 {
		d := feed.Receive()
		if d.Failure != nil {
			return d.Failure
		}
		if d.Message != nil {
			count--
		}
	}
	return nil
}

func TestFeedsKeepToLimits(t *testing.T) {
	t.Parallel()
	l := dialLimited(t, "max_request_batch: 20, max_ack_pending: 5", "max_bytes_required: true, max_consumers: 1, max_ack_pending: 5, max_mem: 0")
	must(t, l.prepare(t.Context()))
	if l.blobs.CachedInfo().Config.Discard != jetstream.DiscardNew {
		t.Error("a full state stream would drop checkpoints")
	}
	events, err := l.js.Stream(t.Context(), l.eventsStream())
	must(t, err)
	settings := events.CachedInfo().Config
	settings.ConsumerLimits = jetstream.StreamConsumerLimits{InactiveThreshold: 5 * time.Second, MaxAckPending: 5}
	_, err = l.js.UpdateStream(t.Context(), settings)
	must(t, err)
	const count = 100
	for range count {
		must(t, l.PublishProgress(t.Context(), members.Progress{}))
	}
	must(t, readFeed(l, count))
	must(t, readFeed(l, count)) // in the place of the first one's consumer
}

func TestRefusalsNameTheirCure(t *testing.T) {
	t.Parallel()
	l := dialLimited(t, "", "max_bytes_required: true, max_consumers: 1")
	l.MaxBytes = 0
	if err := l.prepare(t.Context()); !IsRefusal(err) || !strings.Contains(err.Error(), "fleet.max_bytes") {
		t.Error("without max_bytes, got", err)
	}
	l.MaxBytes = 1 << 20
	must(t, l.prepare(t.Context()))
	_, err := l.js.CreateConsumer(t.Context(), l.eventsStream(), jetstream.ConsumerConfig{Durable: "other"})
	must(t, err)
	if err := readFeed(l, 1); !IsRefusal(err) || !strings.Contains(err.Error(), "max_consumers") {
		t.Error("with no consumer left, got", err)
	}
}

func TestWhichServersAreTooOld(t *testing.T) {
	for version, want := range map[string]bool{"1.4.1": true, "2.9.10": true, "2.10.0": false, "2.15.3-RC.1": false, "3.0.0": false, "": false} {
		if isTooOld(version) != want {
			t.Errorf("%q: want %t", version, want)
		}
	}
}
