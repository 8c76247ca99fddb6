//go:build linux

package daemon_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp"
	"go.opentelemetry.io/otel/log"
	sdklog "go.opentelemetry.io/otel/sdk/log"
	"go.opentelemetry.io/otel/sdk/resource"
	"go.opentelemetry.io/otel/trace"

	"riffle/daemon"
	"riffle/daemon/violation"
)

// OpenTelemetry's exporter links gRPC. So it is tested here, and not with the command, whose tests' binary should be like the real one.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"riffle": daemon.Main}) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The source speaks gRPC through Connect. These two, which the tests use as clients, would add megabytes to the binary.
func TestTheCommandLinksNeitherGRPCGoNorTheSDK(t *testing.T) {
	out, err := exec.Command("go", "list", "-deps", "./cmd/riffle").Output()
	must(t, err)
	packages := strings.Fields(string(out))
	if !slices.Contains(packages, "riffle/sources/otlp") {
		t.Error("the otlp source is not built in")
	}
	for _, name := range packages {
		if strings.HasPrefix(name, "google.golang.org/grpc") || strings.Contains(name, "opentelemetry") {
			t.Error("the command links", name)
		}
	}
}

const tracesSpec = `key: source.trace_id
events:
  received: {match: ^received, where: {source.service.name: shop, source.severity: INFO}}
  shipped: {match: ^shipped, where: {source.parcels: 2}}
expect: received shipped
`

// receiver is riffle run with an otlp source. Its output is that of all its runs.
type receiver struct {
	testing.TB
	dir, address string
	cmd          *exec.Cmd
	stdout       bytes.Buffer
}

func newReceiver(t testing.TB, settings string) *receiver {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	r := &receiver{TB: t, dir: t.TempDir(), address: listener.Addr().String()}
	config := fmt.Sprintf("%s\nspecs: [traces.yaml]\nsources: [{type: otlp, listen: %q, token: secret, retry_window: 0}]\n", settings, r.address)
	must(t, os.WriteFile(filepath.Join(r.dir, "riffle.yaml"), []byte(config), 0o600))
	must(t, os.WriteFile(filepath.Join(r.dir, "traces.yaml"), []byte(tracesSpec), 0o600))
	r.start()
	t.Cleanup(func() { r.end(syscall.SIGKILL) })
	return r
}

func (r *receiver) start() {
	r.cmd = exec.Command("riffle", "run", "-c", "riffle.yaml")
	r.cmd.Dir, r.cmd.Stdout = r.dir, &r.stdout
	stderr, err := r.cmd.StderrPipe()
	must(r, err)
	must(r, r.cmd.Start())
	var said strings.Builder
	for lines := bufio.NewScanner(stderr); lines.Scan(); {
		if strings.Contains(lines.Text(), `"msg":"ready"`) {
			return
		}
		said.WriteString(lines.Text())
	}
	r.Fatal("riffle does not start:", said.String())
}

func (r *receiver) end(signal syscall.Signal) {
	_ = r.cmd.Process.Signal(signal) // it may have ended
	_ = r.cmd.Wait()                 // a signal is no fault
}

// collector keeps what a logger emits, so that the test decides what goes into a request.
type collector struct {
	sdklog.Processor
	records []sdklog.Record
}

func (c *collector) OnEmit(_ context.Context, r *sdklog.Record) error {
	c.records = append(c.records, r.Clone())
	return nil
}

// shop is one instance of a service that logs with OpenTelemetry's SDK.
type shop struct {
	collector
	exporter *otlploghttp.Exporter
	logger   log.Logger
}

func (r *receiver) newShop(instance int, compression otlploghttp.Compression) *shop {
	exporter, err := otlploghttp.New(r.Context(), otlploghttp.WithEndpoint(r.address), otlploghttp.WithInsecure(),
		otlploghttp.WithHeaders(map[string]string{"Authorization": "Bearer secret"}), otlploghttp.WithCompression(compression))
	must(r, err)
	s := &shop{exporter: exporter, collector: collector{Processor: sdklog.NewSimpleProcessor(exporter)}}
	who := resource.NewSchemaless(attribute.String("service.name", "shop"), attribute.Int("service.instance.id", instance))
	s.logger = sdklog.NewLoggerProvider(sdklog.WithResource(who), sdklog.WithProcessor(&s.collector)).Logger("orders")
	return s
}

func traceOf(order int) (id trace.TraceID) {
	binary.BigEndian.PutUint64(id[8:], uint64(order))
	return id
}

func (s *shop) log(order int, text string) {
	var r log.Record
	r.SetTimestamp(time.Now())
	r.SetSeverity(log.SeverityInfo)
	r.SetBody(attribute.StringValue(text))
	r.AddAttributes(attribute.Int("parcels", 2), attribute.String("customer", "ada"))
	span := trace.NewSpanContext(trace.SpanContextConfig{TraceID: traceOf(order), SpanID: trace.SpanID{1}})
	s.logger.Emit(trace.ContextWithSpanContext(context.Background(), span), r)
}

// flush exports until it is acknowledged, as the Collector does. The SDK alone gives up when a connection fails.
func (s *shop) flush(ctx context.Context) {
	for ctx.Err() == nil {
		attempt, cancel := context.WithTimeout(ctx, time.Second)
		err := s.exporter.Export(attempt, s.records)
		cancel()
		if err == nil {
			break
		}
		<-time.After(5 * time.Millisecond)
	}
	s.records = s.records[:0]
}

// An order's two records are in different requests, so any record that is lost or counted twice is a violation.
func TestTheGoExporterIsExactAcrossCrashes(t *testing.T) {
	const shops, ends, ordersInRequest, faultEvery = 3, 12, 300, 97
	r := newReceiver(t, "state_dir: state")
	var isOver atomic.Bool
	var orders atomic.Int64
	acknowledged := make(chan struct{})
	var exporting sync.WaitGroup
	for instance := range shops {
		s := r.newShop(instance, otlploghttp.Compression(instance%2))
		exporting.Go(func() {
			for !isOver.Load() && t.Context().Err() == nil {
				last := int(orders.Add(ordersInRequest))
				for _, text := range []string{"received", "shipped"} {
					for order := last - ordersInRequest + 1; order <= last; order++ {
						if text == "shipped" || order%faultEvery != 0 {
							s.log(order, text)
						}
					}
					s.log(0, text) // this is in no trace, and so has no key
					s.flush(t.Context())
				}
				select {
				case acknowledged <- struct{}{}:
				default:
				}
			}
		})
	}
	random := rand.New(rand.NewPCG(1, 2))
	for end := range ends {
		select {
		case <-acknowledged:
		case <-time.After(time.Minute):
			t.Fatal("no request is acknowledged")
		}
		<-time.After(time.Duration(random.IntN(20_000)) * time.Microsecond)
		if end%4 == 3 {
			r.end(syscall.SIGTERM)
		} else {
			r.end(syscall.SIGKILL)
		}
		r.start()
	}
	isOver.Store(true)
	exporting.Wait()
	r.end(syscall.SIGTERM)

	traces := map[string]string{} // by id, since a crash may have a violation reported again
	for line := range strings.Lines(r.stdout.String()) {
		var v violation.Violation
		if json.Unmarshal([]byte(line), &v) == nil {
			traces[v.ID] = v.Key["source.trace_id"]
		}
	}
	var want []string
	for order := faultEvery; order <= int(orders.Load()); order += faultEvery {
		want = append(want, traceOf(order).String())
	}
	if got := slices.Sorted(maps.Values(traces)); !slices.Equal(got, want) {
		t.Errorf("got %d violations, want %d", len(got), len(want))
	}
	t.Logf("%d orders, %d violations", orders.Load(), len(want))
}

// BenchmarkExporter has one exporter send one request at a time.
func BenchmarkExporter(b *testing.B) {
	for _, settings := range []string{"state_dir: state", "# no state"} {
		for _, size := range []int{1, 512, 8192} {
			b.Run(fmt.Sprintf("%s/%d", strings.Trim(settings, "# "), size), func(b *testing.B) {
				r := newReceiver(b, settings)
				s := r.newShop(0, otlploghttp.NoCompression)
				records := 0
				for b.Loop() {
					for range size {
						s.log(1+records/2, []string{"received", "shipped"}[records%2])
						records++
					}
					s.flush(b.Context())
				}
				r.end(syscall.SIGTERM)
				state := r.cmd.ProcessState
				b.ReportMetric(float64(records)/b.Elapsed().Seconds(), "records/s")
				b.ReportMetric(float64((state.UserTime()+state.SystemTime()).Microseconds())/float64(records), "riffle-us/record")
			})
		}
	}
}
