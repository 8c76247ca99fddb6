package store

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/internal/state/checkpoint"
)

func newLink(t *testing.T) *Link { return newLinkWithin(t, server.MAX_PAYLOAD_SIZE) }

func newLinkWithin(t *testing.T, maxPayload int32) *Link {
	s, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true, NoLog: true, MaxPayload: maxPayload,
	})
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(s.WaitForShutdown)
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the NATS server does not start")
	}
	l, err := Dial(&config.Fleet{Name: "riffle", URLs: []string{s.ClientURL()}}, Working, zap.NewNop())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(l.conn.Close)
	if err := l.prepare(t.Context()); err != nil {
		t.Fatal(err)
	}
	return l
}

func TestCheckpointsSurviveRewritesAndTakeovers(t *testing.T) {
	t.Parallel()
	link, rng, want := newLink(t), rand.New(rand.NewPCG(1, 1)), checkpoint.Memory{}
	takeOver := func(ctx context.Context) (*Lease, *storedValues) {
		l := &Lease{blobStream: blobStream{link: link}, room: newRoom(memory.Least, 4)}
		saved, err := l.take(ctx, "worker")
		if err != nil {
			t.Fatal(err)
		}
		return l, saved
	}
	rewrites := 0
	for range 8 {
		l, saved := takeOver(t.Context())
		if !slices.Equal(saved.Keys(""), want.Keys("")) {
			t.Fatalf("got %q, want %q", saved.Keys(""), want.Keys(""))
		}
		for key, value := range want {
			if got := saved.Get(key); got == nil || !bytes.Equal(got, value) || saved.Err != nil {
				t.Fatalf("%s has %d bytes that are not the %d saved: %v", key, len(got), len(value), saved.Err)
			}
		}
		for range 5 {
			var changes checkpoint.Changes
			for range 6 {
				key, size := fmt.Sprint(rng.IntN(16)), []int{0, 100, fullBlob / 2}[rng.IntN(3)]
				if rng.IntN(5) == 0 {
					changes.Delete(key)
				} else {
					changes.Put(key, bytes.Repeat([]byte{byte(rng.Uint32())}, size))
				}
			}
			if l.isWasteful() {
				rewrites++
			}
			if err := l.Commit(t.Context(), changes); err != nil {
				t.Fatal(err)
			}
			want.Apply(changes)
		}
	}
	if rewrites == 0 {
		t.Error("nothing was rewritten")
	}

	ctx, cancel := context.WithCancel(t.Context())
	_, saved := takeOver(ctx)
	cancel()
	for key := range want {
		if saved.Get(key) == nil {
			t.Error("a value that could not be fetched passes for absent:", key)
		}
	}
	if saved.Err == nil {
		t.Error("the failure to fetch is not noted")
	}
}
