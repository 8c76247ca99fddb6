//go:build linux

package work

import (
	"bufio"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	natsclient "github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/fleet/agreement"
	"riffle/daemon/internal/fleet/forward"
	"riffle/daemon/internal/fleet/members"
	"riffle/daemon/internal/fleet/store"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/service"
	"riffle/daemon/violation"
	"riffle/engine"
)

var forwarders = flag.Int("forwarders", 1000, "how many forwarders BenchmarkManyForwarders simulates")

// The server and the worker are processes of their own, so that their costs can be told apart. Both are this binary.
const partVariable = "RIFFLE_BENCHMARK_PART"

func TestMain(m *testing.M) {
	var err error
	switch part, argument, _ := strings.Cut(os.Getenv(partVariable), " "); part {
	case "server":
		err = runServer(argument)
	case "worker":
		load := func() (*config.Config, error) { return config.Load(argument) }
		err = (&service.Service{Command: "work", Load: load, Start: Start, Stdout: os.Stdout, Stderr: os.Stderr}).Run(context.Background())
	default:
		m.Run()
	}
	if err != nil {
		panic(err)
	}
}

func runServer(file string) error {
	options, err := server.ProcessConfigFile(file)
	if err != nil {
		return err
	}
	s, err := server.NewServer(options)
	if err != nil {
		return err
	}
	s.Start()
	s.WaitForShutdown()
	return nil
}

// part is the server or the worker.
type part struct {
	*exec.Cmd
	output io.Reader
}

func startPart(b *testing.B, name, file string) part {
	binary, err := os.Executable()
	must(b, err)
	p := part{Cmd: exec.CommandContext(b.Context(), binary)}
	p.Env = append(os.Environ(), fmt.Sprint(partVariable, "=", name, " ", file))
	p.output, err = p.StdoutPipe()
	must(b, err)
	must(b, p.Start())
	return p
}

// end reports the part's costs over a time.
func (p part) end(b *testing.B, name string, over time.Duration) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	must(b, err)
	peak, err := strconv.ParseFloat(regexp.MustCompile(`VmHWM:\s+(\d+)`).FindStringSubmatch(string(status))[1], 64)
	must(b, err)
	must(b, p.Process.Kill())
	_ = p.Wait() // it was killed
	b.ReportMetric((p.ProcessState.UserTime()+p.ProcessState.SystemTime()).Seconds()/over.Seconds(), name+"-cores")
	b.ReportMetric(peak/1024, name+"-MiB")
}

// load is one row of the benchmark.
type load struct {
	eventsASecond, partitions int
	heartbeat                 time.Duration
	isOneLog                  bool
}

const (
	loadTimeout = 10 * time.Second
	// Events come for loadLength. One key in stuckEvery gets no answer.
	loadLength = 40 * time.Second
	stuckEvery = 1000
)

func (l load) writeFiles(b *testing.B) (nats, work string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(b, err)
	must(b, listener.Close())
	dir := b.TempDir()
	for name, text := range map[string]string{
		"nats.conf": fmt.Sprintf("listen: %q\njetstream: {store_dir: %q}\n", listener.Addr(), dir),
		"ab.yaml":   fmt.Sprintf("prefix: 'k=(?P<k>\\S+) '\nkey: k\nevents: {a: ^a, b: ^b}\nexpect: a b\ntimeout: %s\none_log: %t\n", loadTimeout, l.isOneLog),
		"work.yaml": fmt.Sprintf("specs: [ab.yaml]\nfleet: {urls: ['nats://%s'], partitions: %d, heartbeat: %s, founding: %[3]s}\n", listener.Addr(), l.partitions, l.heartbeat),
	} {
		must(b, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return filepath.Join(dir, "nats.conf"), filepath.Join(dir, "work.yaml")
}

// fakeForwarder has a real one's connection, messages and publications, and makes its events up.
type fakeForwarder struct {
	load
	link   *store.Link
	out    *forward.Output
	name   string
	rng    *rand.Rand
	serial uint64
	// latest is the last event's time, and open the key that waits for its answer, or nil.
	latest time.Time
	open   []byte
	stuck  *atomic.Int64
}

// write gives out the events up to a moment. Each is followed by the word that the log has been read, as when lines come one by one.
func (f *fakeForwarder) write(until time.Time) {
	clock := engine.LogClock{Source: f.name + ":/var/log/shop/app.log"}
	for pace := time.Second / time.Duration(f.eventsASecond); f.latest.Add(pace).Before(until); {
		f.latest = f.latest.Add(pace)
		at := engine.Time(f.latest.UnixNano())
		e := &engine.Event{Number: 1, Key: f.open, At: at, Source: clock.Source, Origin: f.rng.Uint64()}
		f.open = nil
		if e.Key == nil {
			e.Number, e.Key = 0, fmt.Appendf(nil, "%016x", f.rng.Uint64())
			f.open = e.Key
		}
		if e.Number == 0 && f.rng.IntN(stuckEvery) == 0 {
			f.open = nil
			f.stuck.Add(1)
		}
		e.Text = fmt.Appendf(nil, "%s INFO [worker-%d] k=%s %c customer=%d items=3 channel=web currency=EUR",
			f.latest.Format(time.RFC3339Nano), f.rng.IntN(32), e.Key, 'a'+e.Number, f.rng.IntN(1e5))
		f.out.Take(&order.Item{Kind: order.Event, Place: order.Place{At: at}, Event: e, Clock: clock}, order.End)
		f.out.Take(&order.Item{Kind: order.CaughtUp, Place: order.Place{At: at}, Clock: clock, Time: at, Wall: f.latest}, order.End)
	}
}

// publish sends a publication, again and again until it is stored.
func (f *fakeForwarder) publish(ctx context.Context, now time.Time) {
	f.out.Finish()
	for isStored := false; !isStored && ctx.Err() == nil; {
		f.serial++
		said := members.SpecProgress{CaughtUp: true, Latest: engine.Time(f.latest.UnixNano()), Now: engine.Time(now.UnixNano())}
		// A fake that has fallen behind its schedule has unwritten events.
		if time.Since(now) > f.heartbeat {
			said.CaughtUp, said.Watermark = false, &said.Latest
		}
		if f.link.PublishEvents(ctx, f.out.Messages) != nil {
			continue
		}
		said.Now = said.Now.Add(time.Since(now))
		isStored = f.link.PublishProgress(ctx, members.Progress{
			Member: f.out.Member, Name: f.name, Run: 1, Serial: f.serial, Specs: map[string]members.SpecProgress{"ab": said},
		}) == nil
	}
	f.out.Messages = nil
}

func (f *fakeForwarder) run(ctx context.Context, began time.Time) {
	store.Pause(ctx, time.Duration(f.rng.Int64N(int64(f.heartbeat))))
	f.latest = began.Add(f.heartbeat)
	for tick, end := time.Tick(f.heartbeat), f.latest.Add(loadLength); ctx.Err() == nil; <-tick {
		now := time.Now()
		f.write(slices.MinFunc([]time.Time{now, end}, time.Time.Compare))
		if now.After(end) && f.open != nil {
			f.write(f.latest.Add(time.Second/time.Duration(f.eventsASecond) + 1))
		}
		f.publish(ctx, now)
	}
}

// BenchmarkManyForwarders has one worker judge a thousand hosts in real time. It fails unless just the stuck keys time out.
func BenchmarkManyForwarders(b *testing.B) {
	for _, l := range []load{
		{10, 64, time.Second, false}, {10, 16, 5 * time.Second, false}, {100, 16, 5 * time.Second, false}, {100, 16, 5 * time.Second, true},
	} {
		b.Run(fmt.Sprintf("events=%d,partitions=%d,heartbeat=%s,one_log=%t", l.eventsASecond, l.partitions, l.heartbeat, l.isOneLog), l.measure)
	}
}

func (l load) measure(b *testing.B) {
	natsFile, workFile := l.writeFiles(b)
	nats, worker := startPart(b, "server", natsFile), startPart(b, "worker", workFile)
	c, err := config.Load(workFile)
	must(b, err)
	var stuck, reported atomic.Int64
	fakes := make([]*fakeForwarder, *forwarders)
	for i := range fakes {
		f := &fakeForwarder{load: l, name: fmt.Sprint("host", i), rng: rand.New(rand.NewPCG(uint64(i), 0)), stuck: &stuck}
		f.out = forward.NewOutput(forward.NewOutgoing(c.Fleet.Name, l.partitions), c.Specs[0], notice.NewBoard(zap.NewNop()))
		f.link, err = store.Dial(c.Fleet, store.Forwarding, zap.NewNop())
		must(b, err)
		defer f.link.Disconnect()
		for f.link.Agree(b.Context(), agreement.Of(c)) != nil {
			store.Pause(b.Context(), store.RetryAfter)
		}
		fakes[i] = f
	}

	ctx, stop := context.WithCancel(b.Context())
	defer stop()
	began := time.Now()
	var running sync.WaitGroup
	for _, f := range fakes {
		running.Go(func() { f.run(ctx, began) })
	}
	var delays []time.Duration
	running.Go(func() { delays = delaysIn(b, worker.output, &reported) })
	store.Pause(ctx, l.heartbeat+loadLength)
	conn, err := natsclient.Connect(c.Fleet.URLs[0])
	must(b, err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	must(b, err)
	state, err := js.Stream(ctx, c.Fleet.Name+"-events")
	must(b, err)
	store.Pause(ctx, loadTimeout+l.heartbeat)
	for reported.Load() < stuck.Load() && time.Since(began) < 4*loadLength {
		store.Pause(ctx, store.RetryAfter)
	}
	stop()
	// The processor time is all put down to the stretch with events, so it errs on the high side.
	worker.end(b, "worker", loadLength)
	nats.end(b, "server", loadLength)
	running.Wait()

	if len(delays) != int(stuck.Load()) || len(delays) == 0 {
		b.Fatalf("%d keys timed out, and %d were stuck", len(delays), stuck.Load())
	}
	slices.Sort(delays)
	b.ReportMetric(delays[len(delays)/2].Seconds(), "median-delay-s")
	b.ReportMetric(delays[len(delays)-1].Seconds(), "longest-delay-s")
	b.ReportMetric(float64(state.CachedInfo().State.Msgs)/loadLength.Seconds(), "messages/s")
	b.ReportMetric(float64(state.CachedInfo().State.Bytes)/loadLength.Seconds()/1e6, "stream-MB/s")
	b.ReportMetric(0, "ns/op")
}

// delaysIn returns how long after its deadline each timeout was reported.
func delaysIn(b *testing.B, output io.Reader, count *atomic.Int64) (delays []time.Duration) {
	for lines := bufio.NewScanner(output); lines.Scan(); {
		var v violation.Violation
		if json.Unmarshal(lines.Bytes(), &v) != nil || v.Kind != "timeout" {
			b.Errorf("the worker says %s", lines.Bytes())
		}
		delays = append(delays, time.Since(v.At))
		count.Add(1)
	}
	return delays
}
