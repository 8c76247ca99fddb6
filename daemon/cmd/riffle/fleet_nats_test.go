//go:build linux

package main

import (
	"crypto/rand"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// backUp copies the store of a cluster of one, and returns a function that puts the copy back.
func (c *cluster) backUp() (restore func()) {
	store, copied := c.options[0].StoreDir, c.path("backup")
	c.down(0)
	must(c, os.CopyFS(copied, os.DirFS(store)))
	c.up(0)
	return func() {
		c.down(0)
		must(c, os.RemoveAll(store))
		must(c, os.Rename(copied, store))
		c.up(0)
	}
}

// jetStream connects to the first server.
func (c *cluster) jetStream() jetstream.JetStream {
	conn, err := nats.Connect(strings.Trim(c.urls[0], "'"))
	must(c, err)
	c.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	must(c, err)
	return js
}

func TestFleetKeepsItsKeysWhenTheStoreIsRolledBack(t *testing.T) {
	c := newCluster(newSite(t, "expect: a b\n"), 1, nil)
	c.configure("partitions: 2", "east")
	first := c.work()
	c.forward("east")
	c.add("east.log", now("k=1 a"))
	first.measures(`riffle_pending_keys{spec="ab"} 1`)
	restore := c.backUp()
	c.add("east.log", now("k=2 a"))
	first.measures(`riffle_pending_keys{spec="ab"} 2`)
	first.saved()

	restore()
	c.add("east.log", now("k=3 b"))
	first.said(`"reason":"rolled_back"`)
	first.reports("unexpected 3")
	first.saved()
	first.stop()

	// The key that began after the backup is in no message any more, so only the new checkpoint can have it.
	second := c.work()
	c.add("east.log", now("k=1 b"), now("k=2 b"), now("k=4 b"))
	second.reports("unexpected 4")
	second.measures(`riffle_pending_keys{spec="ab"} 0`)
}

// The restored roster names a worker that is gone, so the live one hands over a partition just as its checkpoint is lost.
func TestFleetKeepsItsKeysWhenARollbackBringsBackAWorker(t *testing.T) {
	const keys = 20
	c := newCluster(newSite(t, "expect: a b\n"), 1, nil)
	c.configure("partitions: 2", "east")
	first := c.work()
	c.forward("east")
	restore := c.backUp()
	first.stop()
	second := c.work()
	for key := range keys {
		c.add("east.log", now(fmt.Sprint("k=", key, " a")))
	}
	second.measures(fmt.Sprint(`riffle_pending_keys{spec="ab"} `, keys))
	second.saved()

	restore()
	second.said(`"reason":"rolled_back"`)
	c.shares(2, second)
	second.measures(fmt.Sprint(`riffle_pending_keys{spec="ab"} `, keys))
}

// No worker sees the rollback, and the checkpoint fits the stream. Only the forwarder knows that it has sent more.
func TestFleetFindsAnAnswerLostWhileNoWorkerRan(t *testing.T) {
	c := newCluster(newSite(t, "expect: a b\ntimeout: 8s\nwarmup: 100ms\n"), 1, nil)
	c.configure("partitions: 2", "east")
	first, east := c.work(), c.forward("east")
	c.add("east.log", now("k=1 a"))
	first.measures(`riffle_pending_keys{spec="ab"} 1`)
	first.stop()
	east.stop()
	restore := c.backUp()
	c.add("east.log", now("k=1 b"))
	east = c.forward("east")
	east.measures(`riffle_events_total{spec="ab"} 1`)
	east.stop()

	restore()
	c.forward("east")
	second := c.work()
	second.said(`"reason":"expired"`)
	second.measures(`riffle_pending_keys{spec="ab"} 0`)
	second.reports()
}

func TestFleetKeepsToASmallMaxPayload(t *testing.T) {
	const keys = 3000
	c := newCluster(newSite(t, "expect: a b\n"), 1, func(o *server.Options) { o.MaxPayload = 8 << 10 })
	c.configure("partitions: 1", "east")
	var lines []string
	for range keys {
		lines = append(lines, now("k="+rand.Text()+" a"))
	}
	c.add("east.log", append(lines, now("k=long b "+strings.Repeat("x", 30_000)))...)
	first, east := c.work(), c.forward("east")
	first.reports("unexpected long")
	east.said(`"reason":"event_cut"`)
	first.stop()
	c.work().measures(fmt.Sprint(`riffle_pending_keys{spec="ab"} `, keys))
}

// serve starts a server from the text of a configuration, as a cluster of one.
func (s *site) serve(name, text string) *cluster {
	s.put(name+".conf", text)
	options, err := server.ProcessConfigFile(s.path(name + ".conf"))
	must(s, err)
	options.Host, options.Port = "127.0.0.1", int(netip.MustParseAddrPort(freeAddress(s)).Port())
	options.ServerName, options.NoSigs, options.NoLog = name, true, true
	c := &cluster{site: s, options: []*server.Options{options}, servers: make([]*server.Server, 1)}
	c.urls = []string{fmt.Sprintf("'nats://%s:%d'", options.Host, options.Port)}
	c.up(0)
	s.Cleanup(func() { c.down(0) })
	return c
}

// judgesAcrossAHandover sees a key through two workers, which takes every kind of request but a purge.
func (c *cluster) judgesAcrossAHandover() {
	c.Helper()
	first := c.work()
	east := c.forward("east")
	c.add("east.log", now("k=1 a"))
	first.measures(`riffle_pending_keys{spec="ab"} 1`)
	second := c.work()
	c.shares(2, first, second)
	first.stop()
	c.add("east.log", now("k=1 c"))
	if v := second.reports("unexpected 1")[0]; len(v.Trace) != 2 {
		c.Errorf("the key was not kept: %+v", v)
	}
	if said := first.stderr.String() + second.stderr.String() + east.stderr.String(); strings.Contains(said, "permissions violation") {
		c.Error(said)
	}
}

func TestFleetThroughALeafNode(t *testing.T) {
	t.Parallel()
	for name, fleet := range map[string]string{"in its own domain": "partitions: 2", "in the hub's domain": "partitions: 2, domain: hub"} {
		t.Run(name, func(t *testing.T) {
			s, leaves := newSite(t, "expect: a b\n"), freeAddress(t)
			hub := s.serve("hub", fmt.Sprintf("jetstream: {domain: hub, store_dir: %q}\nleafnodes: {listen: %q}", s.path("hub"), leaves))
			leaf := s.serve("leaf", fmt.Sprintf("jetstream: {domain: edge, store_dir: %q}\nleafnodes: {remotes: [{url: 'nats://%s'}]}", s.path("leaf"), leaves))
			leaf.configure(fleet, "east")
			leaf.judgesAcrossAHandover()
			_, err := hub.jetStream().Stream(t.Context(), "riffle-events")
			if isOnHub := err == nil; isOnHub != strings.Contains(fleet, "domain") {
				t.Errorf("on the hub, the stream gives the error %v", err)
			}
		})
	}
}

// serveWithLeastPermissions has the users f and w, for forwarders and workers.
func (s *site) serveWithLeastPermissions(domain string) *cluster {
	permissions, err := os.ReadFile(filepath.Join(root, "configs/nats/permissions.conf"))
	must(s, err)
	return s.serve("nats", string(permissions)+fmt.Sprintf(`jetstream: {domain: %q, store_dir: %q}
		authorization: {users: [{user: f, password: f, permissions: $RIFFLE_FORWARDER}, {user: w, password: w, permissions: $RIFFLE_WORKER}]}`,
		domain, s.path("store")))
}

func (c *cluster) configureWithLogins(fleet string) {
	c.configure(fleet+", user: f, password: f", "east")
	c.put("work.yaml", c.settings(fleet+", user: w, password: w"))
}

func TestFleetWithTheLeastPermissions(t *testing.T) {
	t.Parallel()
	for name, domain := range map[string]string{"plain": "", "with a domain": "hub"} {
		t.Run(name, func(t *testing.T) {
			c := newSite(t, "expect: a b\n").serveWithLeastPermissions(domain)
			fleet := fmt.Sprintf("partitions: 2, domain: '%s'", domain)
			c.configureWithLogins(fleet)
			c.judgesAcrossAHandover()

			c.put("work.yaml", c.settings(fleet+", user: f, password: f"))
			c.launch("work -c work.yaml").said("(?i)permissions violation")
		})
	}
}

func TestForwarderThatMayNotRaiseTheRevisionWaitsForAWorker(t *testing.T) {
	c := newSite(t, "expect: a b\n").serveWithLeastPermissions("")
	c.configureWithLogins("partitions: 2")
	worker, east := c.work(), c.forward("east")
	c.put("ab.yaml", abSpec+"expect: a b c\n")
	c.configureWithLogins("partitions: 2, revision: 2")
	east.reload()
	east.said(`"msg":"reloaded"`)
	c.add("east.log", now("k=1 a"), now("k=1 c"))
	worker.reload()
	worker.reports("unexpected 1")
}

func TestWorkerWaitsAtWhatALaterReleaseWrote(t *testing.T) {
	c := newCluster(newSite(t, "expect: a b\n"), 1, nil)
	c.configure("partitions: 2", "east")
	worker := c.work()
	c.shares(2, worker)
	_, err := c.jetStream().Publish(t.Context(), "riffle.progress", []byte(`{"version": 2}`))
	must(t, err)
	worker.said("data of a later release.*upgrade this member")
	worker.measures("riffle_trouble 1")
	worker.measures("riffle_partitions 0")
	worker.stop()
}

func TestWorkerLeavesACheckpointThatItCannotReadAndJudgesTheRest(t *testing.T) {
	c := newCluster(newSite(t, "expect: a b\n"), 1, nil)
	c.configure("partitions: 2", "east")
	first := c.work()
	c.shares(2, first)
	first.stop()
	js := c.jetStream()
	stored, err := js.Publish(t.Context(), "riffle.state.0", []byte("\x02 of a later release"))
	must(t, err)
	bucket, err := js.KeyValue(t.Context(), "riffle")
	must(t, err)
	_, err = bucket.Put(t.Context(), "partition.0", fmt.Appendf(nil, `{"version": 1, "blobs": [[%d]]}`, stored.Sequence))
	must(t, err)

	second := c.work()
	second.said(`checkpoint cannot be used.*"partition":0.*later release`)
	second.measures("riffle_trouble 1")
	second.measures("riffle_partitions 1")
	second.stop()
}

func TestFleetWithOneLogWaitsForNoOtherHost(t *testing.T) {
	c := newCluster(newSite(t, "expect: a b\ntimeout: 2s\nwarmup: 1s\none_log: true\n"), 1, nil)
	c.configure("partitions: 2", "east", "west", "late")
	worker := c.work()
	c.forward("east")
	west := c.forward("west")
	began := time.Now()
	c.add("west.log", dated(began, "k=west a"))
	worker.measures(`riffle_pending_keys{spec="ab"} 1`)
	west.signal(syscall.SIGSTOP)
	c.add("west.log", dated(began.Add(time.Millisecond), "k=west b"))
	c.add("east.log", now("k=east a"))
	worker.reports("timeout east")

	old := began.Add(-3 * time.Hour)
	c.add("late.log", dated(old, "k=fine a"), dated(old.Add(time.Second), "k=fine b"), dated(old.Add(time.Second), "k=stuck a"), dated(old.Add(time.Hour), "idle"))
	c.forward("late")
	worker.reports("timeout east", "timeout stuck")
	west.signal(syscall.SIGCONT)
	worker.measures(`riffle_pending_keys{spec="ab"} 0`)
	worker.reports("timeout east", "timeout stuck")
}

// East's answers are several times what the worker may hold, and come long before west's requests.
func TestFullWorkerLeavesEventsInTheStream(t *testing.T) {
	const keys, lineBytes = 4000, 8000
	c := newCluster(newSite(t, "expect: a b\ntimeout: 1h\n"), 1, nil)
	c.configure("partitions: 4", "east", "west")
	c.put("work.yaml", c.read("work.yaml")+"max_memory: 64MiB\n")
	worker := c.work()
	c.forward("east")
	c.forward("west").stop()
	var requests, answers []string
	began := time.Now()
	for key := range keys {
		at := began.Add(time.Duration(key) * 100 * time.Microsecond)
		requests = append(requests, dated(at, fmt.Sprint("k=", key, " a")))
		answers = append(answers, dated(at.Add(time.Microsecond), fmt.Sprint("k=", key, " b ", strings.Repeat("x", lineBytes))))
	}
	c.add("west.log", requests...)
	c.add("east.log", append(answers, dated(began.Add(time.Second), "k=last b"))...)
	worker.said("stay in the stream")
	worker.saved()
	if held := worker.metric("riffle_held_events"); held > keys/2 {
		t.Errorf("%v events are held", held)
	}
	worker.stop()

	worker = c.work()
	c.forward("west")
	worker.reports("unexpected last")
	if strings.Contains(worker.stderr.String(), "hold_full") {
		t.Error("events were judged early")
	}
}
