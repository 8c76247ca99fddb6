// Package interop tests the otlp source against real clients. Run it with make interop, which builds the programs.
package interop

import (
	"bytes"
	"cmp"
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
	"testing"
	"time"
)

const (
	root = "../../.."
	spec = `
prefix: 'id=(?P<id>\w+) '
key: id
events: {received: ^received, shipped: ^shipped}
expect: received shipped
timeout: 10s
`
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// site is a directory with a spec, and a configuration whose source listens at address.
type site struct {
	*testing.T
	dir, address string
}

func newSite(t *testing.T) site {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, listener.Close())
	s := site{t, t.TempDir(), listener.Addr().String()}
	s.append("orders.yaml", spec)
	s.append("riffle.yaml", fmt.Sprintf("state_dir: state\nspecs: [orders.yaml]\nsources: [{type: otlp, listen: %q, token: change-me}]\n", s.address))
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("Riffle said:\n%.4000s\nThe Collector said:\n%.4000s", s.read("riffle.err"), s.read("otelcol.err"))
		}
	})
	return s
}

func (s site) open(name string) *os.File {
	f, err := os.OpenFile(filepath.Join(s.dir, name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	must(s.T, err)
	s.Cleanup(func() { f.Close() })
	return f
}

func (s site) append(name, text string) {
	_, err := s.open(name).WriteString(text)
	must(s.T, err)
}

func (s site) read(name string) []byte {
	data, _ := os.ReadFile(filepath.Join(s.dir, name)) // one that is not there yet is empty
	return data
}

func (s site) command(program string, arguments ...string) *exec.Cmd {
	path, err := filepath.Abs(filepath.Join(root, "bin", program))
	must(s.T, err)
	command := exec.Command(path, arguments...)
	command.Dir = s.dir
	return command
}

// start appends the program's output to PROGRAM.out and PROGRAM.err.
func (s site) start(program string, arguments ...string) (kill func()) {
	command := s.command(program, arguments...)
	command.Stdout, command.Stderr = s.open(program+".out"), s.open(program+".err")
	must(s.T, command.Start())
	kill = func() {
		_ = command.Process.Kill() // it may have been killed before
		_ = command.Wait()
	}
	s.Cleanup(kill)
	return kill
}

func (s site) startRiffle() (kill func()) {
	kill = s.start("riffle", "run", "-c", "riffle.yaml")
	s.await("Riffle to listen", func() bool {
		conn, err := net.Dial("tcp", s.address)
		return err == nil && conn.Close() == nil
	})
	return kill
}

func (s site) await(what string, isSo func() bool) {
	s.Helper()
	for limit := time.Now().Add(2 * time.Minute); !isSo(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(limit) {
			s.Fatal("waited in vain for", what)
		}
	}
}

// violationsIn returns each one's key and kind, sorted. One that is reported again after a crash has the same id, and counts once.
func violationsIn(output []byte) []string {
	byID := map[string]string{}
	for line := range bytes.Lines(output) {
		var v struct {
			ID, Kind string
			Key      struct{ ID string }
		}
		if json.Unmarshal(line, &v) == nil && v.Kind != "" {
			byID[v.ID] = v.Key.ID + " " + v.Kind
		}
	}
	return slices.Sorted(maps.Values(byID))
}

func (s site) reported() []string { return violationsIn(s.read("riffle.out")) }

func (s site) expect(want []string) {
	s.Helper()
	got := s.reported()
	if slices.Equal(got, want) {
		return
	}
	without := func(all, those []string) []string {
		return slices.DeleteFunc(slices.Clone(all), func(v string) bool { return slices.Contains(those, v) })
	}
	extra, missed := without(got, want), without(want, got)
	s.Errorf("got %d violations, want %d\n%d are false: %.500s\n%d are missed: %.500s",
		len(got), len(want), len(extra), fmt.Sprint(extra), len(missed), fmt.Sprint(missed))
}

const stampLayout = "2006-01-02T15:04:05.000000Z07:00"

// writeBacklog fills five files at different rates, up to the present. A fifth of the
// orders go from one file to another, and one in a hundred lacks one of its two lines.
func (s site) writeBacklog(lines int) (files []string) {
	const span = time.Hour
	type line struct {
		at   time.Time
		text string
	}
	random := rand.New(rand.NewPCG(1, 2))
	pick := func() string { return string("aaaaaaaabbbbccde"[random.IntN(16)]) + ".log" }
	logs := map[string][]line{}
	end := time.Now()
	for id := 0; lines > 0; id++ {
		at := end.Add(-time.Minute - time.Duration(random.Int64N(int64(span))))
		file, fault := pick(), random.IntN(200)
		for step, event := range []string{"received", "shipped"} {
			if step != fault {
				logs[file] = append(logs[file], line{at, fmt.Sprintf("id=%d %s", id, event)})
				lines--
			}
			at = at.Add(time.Millisecond + time.Duration(random.Int64N(int64(8*time.Second))))
			if id%5 == 0 {
				file = pick()
			}
		}
	}
	for file, log := range logs {
		slices.SortFunc(log, func(a, b line) int { return cmp.Compare(a.at.UnixNano(), b.at.UnixNano()) })
		var text strings.Builder
		for _, l := range append(log, line{end, "still running"}) {
			fmt.Fprintln(&text, l.at.Format(stampLayout), l.text)
		}
		s.append(file, text.String())
	}
	return slices.Sorted(maps.Keys(logs))
}

// startCollector uses the manual's settings, but for the files' directory, the port and the choice of exporter.
func (s site) startCollector(exporter string) {
	manual, err := os.ReadFile(filepath.Join(root, "docs/opentelemetry.md"))
	must(s.T, err)
	_, section, _ := strings.Cut(string(manual), "### The Collector")
	_, block, _ := strings.Cut(section, "```text\n")
	settings, _, _ := strings.Cut(block, "```")
	for old, here := range map[string]string{"/var/log/shop": s.dir, "127.0.0.1:4318": s.address, "[otlp_http]": "[" + exporter + "]"} {
		if !strings.Contains(settings, old) {
			s.Fatalf("the manual's settings lack %s", old)
		}
		settings = strings.ReplaceAll(settings, old, here)
	}
	s.append("collector.yaml", settings)
	s.append("quiet.yaml", "service: {telemetry: {metrics: {level: none}}}\n")
	s.start("otelcol", "--config", "collector.yaml", "--config", "quiet.yaml")
}

func TestCollector(t *testing.T) {
	for _, exporter := range []string{"otlp_http", "otlp_grpc"} {
		t.Run(exporter, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			files := s.writeBacklog(300_000)
			found, _ := s.command("riffle", append([]string{"check", "--json", "-s", "orders.yaml"}, files...)...).Output() // violations make it fail
			want := violationsIn(found)
			if len(want) < 1000 {
				t.Fatalf("check found only %d violations", len(want))
			}

			kill := s.startRiffle()
			s.startCollector(exporter)
			s.await("some checkpoints", func() bool { return len(s.read("state/state.db")) > 1<<20 || len(s.reported()) > 0 })
			kill()
			before := len(s.reported())
			if before > len(want)/2 {
				t.Fatalf("Riffle was killed only after %d of %d violations", before, len(want))
			}
			time.Sleep(time.Minute) // the outage
			s.startRiffle()
			// The Collector sends these after the backlog, and they are later than any of its deadlines.
			for _, file := range files {
				key := "last_" + strings.TrimSuffix(file, ".log")
				s.append(file, fmt.Sprintf("%s id=%s shipped\n", time.Now().Format(stampLayout), key))
				want = append(want, key+" unexpected")
			}
			s.await("the last lines", func() bool {
				return bytes.Count(s.read("riffle.out"), []byte(`"key":{"id":"last_`)) == len(files)
			})
			s.expect(want)
			t.Logf("%d violations, of which %d came before the outage", len(want), before)
		})
	}
}

func TestNode(t *testing.T) {
	const orders = 1000
	var want []string
	for id := 0; id < orders; id += 10 {
		want = append(want, fmt.Sprint(id, " unexpected"))
	}
	slices.Sort(want)
	for exporter, path := range map[string]string{"http": "/v1/logs", "proto": "/v1/logs", "grpc": ""} {
		t.Run(exporter, func(t *testing.T) {
			s := newSite(t)
			s.append("orders.yaml", "reorder: 2s\n") // at its end the SDK sends several requests at once
			s.startRiffle()
			node := exec.Command("node", "node/export.js", exporter, fmt.Sprint(orders))
			node.Env = append(os.Environ(),
				"OTEL_EXPORTER_OTLP_LOGS_ENDPOINT=http://"+s.address+path,
				"OTEL_EXPORTER_OTLP_LOGS_HEADERS=Authorization=Bearer%20change-me",
				"OTEL_EXPORTER_OTLP_LOGS_COMPRESSION=gzip")
			if output, err := node.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, output)
			}
			s.await("the violations", func() bool { return len(s.reported()) >= len(want) })
			s.expect(want)
		})
	}
}
