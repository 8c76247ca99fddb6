//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"riffle/daemon/violation"
)

// patience is only ever used up by a test that fails.
const patience = 90 * time.Second

// eventually polls for what gives no signal of its own. It asks less often as it waits, since a look at the metrics is costly.
func eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	const shortestPause, longestPause = 5 * time.Millisecond, 100 * time.Millisecond
	began := time.Now()
	for !condition() {
		waited := time.Since(began)
		if waited > patience {
			t.Fatal("gave up waiting for", what)
		}
		<-time.After(min(shortestPause+waited/10, longestPause))
	}
}

// site is a folder in which riffle runs.
type site struct {
	testing.TB
	dir string
	// wrapper goes before riffle's command line, and env into its environment.
	wrapper, env []string
}

// abSpec begins a spec for lines such as "k=1 a".
const abSpec = "prefix: 'k=(?P<k>\\S+) '\nkey: k\nevents: {a: ^a, b: ^b, c: ^c}\n"

// newSite makes the test parallel. If that is a subtest, its parent must be parallel too, or all other tests wait for it.
func newSite(t *testing.T, spec string) *site {
	t.Parallel()
	return makeSite(t, spec)
}

// sideBySide runs a subtest for each case, all at once. They mostly wait, so they take one parallel test's place between them.
func sideBySide[C any](t *testing.T, spec string, cases map[string]C, test func(*site, C)) {
	t.Parallel()
	var running sync.WaitGroup
	for name, c := range cases {
		running.Go(func() {
			t.Run(name, func(t *testing.T) { test(makeSite(t, spec), c) })
		})
	}
	running.Wait()
}

func makeSite(t *testing.T, spec string) *site {
	s := &site{TB: t, dir: t.TempDir()}
	s.put("ab.yaml", abSpec+spec)
	s.put("app.log", "")
	return s
}

func (s *site) path(name string) string { return filepath.Join(s.dir, name) }

// put replaces a file in one step.
func (s *site) put(name, text string) {
	must(s, os.WriteFile(s.path(".new"), []byte(text), 0o644))
	must(s, os.Rename(s.path(".new"), s.path(name)))
}

func (s *site) read(name string) string {
	data, err := os.ReadFile(s.path(name))
	must(s, err)
	return string(data)
}

func (s *site) add(name string, lines ...string) {
	f, err := os.OpenFile(s.path(name), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	must(s, err)
	_, err = f.WriteString(strings.Join(lines, "\n") + "\n")
	must(s, errors.Join(err, f.Close()))
}

func dated(at time.Time, text string) string { return at.UTC().Format(time.RFC3339Nano) + " " + text }
func now(text string) string                 { return dated(time.Now(), text) }

type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (w *transcript) Write(data []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.Write(data)
}

func (w *transcript) String() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.text.String()
}

// process is a running program.
type process struct {
	*site
	cmd            *exec.Cmd
	stdout, stderr transcript
	ended          chan struct{}
}

func (s *site) spawn(command ...string) *process {
	p := &process{site: s, cmd: exec.Command(command[0], command[1:]...), ended: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr, p.cmd.Env = s.dir, &p.stdout, &p.stderr, append(os.Environ(), s.env...)
	must(s, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // the status is read from cmd
		close(p.ended)
	}()
	s.Cleanup(func() {
		p.kill()
		if text := p.stderr.String(); strings.Contains(text, "DATA RACE") {
			s.Error(text)
		} else if s.Failed() {
			s.Logf("%s:\n%s", command, text[max(0, len(text)-2000):])
		}
	})
	return p
}

func (s *site) launch(args string) *process {
	return s.spawn(slices.Concat(s.wrapper, []string{"riffle"}, strings.Fields(args))...)
}

// start returns once riffle is ready.
func (s *site) start(args string) *process {
	s.Helper()
	p := s.launch(args)
	p.said(`"msg":"ready"`)
	return p
}

// finish runs riffle to its end, and expects an exit status.
func (s *site) finish(args string, status int) *process {
	s.Helper()
	p := s.launch(args)
	p.exits(status)
	return p
}

func (p *process) await(what string, condition func() bool) {
	p.Helper()
	eventually(p, what, func() bool {
		select {
		case <-p.ended:
			if !condition() {
				p.Fatalf("waiting for %s: it ended with %v", what, p.cmd.ProcessState)
			}
		default:
		}
		return condition()
	})
}

// said waits for a pattern on standard error, and returns its last group.
func (p *process) said(pattern string) string {
	p.Helper()
	var groups []string
	compiled := regexp.MustCompile(pattern)
	p.await(pattern, func() bool { groups = compiled.FindStringSubmatch(p.stderr.String()); return groups != nil })
	return groups[len(groups)-1]
}

func (p *process) signal(s syscall.Signal) { must(p, p.cmd.Process.Signal(s)) }

// wait returns the exit status.
func (p *process) wait() int {
	p.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		p.Fatal("it does not end")
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) exits(status int) {
	p.Helper()
	if got := p.wait(); got != status {
		p.Fatalf("exit status %d, want %d", got, status)
	}
}

func (p *process) stop() {
	p.Helper()
	p.signal(syscall.SIGTERM)
	p.exits(0)
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.ended
}

// reload returns once it has succeeded or failed.
func (p *process) reload() {
	p.Helper()
	count := func() int { return strings.Count(p.stderr.String(), `"msg":"reload`) }
	before := count()
	p.signal(syscall.SIGHUP)
	p.await("the reload", func() bool { return count() > before })
}

func (p *process) violations() (list []violation.Violation) {
	for line := range strings.Lines(p.stdout.String()) {
		var v violation.Violation
		if strings.HasSuffix(line, "\n") {
			must(p, json.Unmarshal([]byte(line), &v))
			list = append(list, v)
		}
	}
	return list
}

// reports waits for as many violations as are wanted, each as "KIND KEY", and expects just those.
func (p *process) reports(want ...string) []violation.Violation {
	p.Helper()
	p.await(fmt.Sprint(want), func() bool { return strings.Count(p.stdout.String(), "\n") >= len(want) })
	list := p.violations()
	got := make([]string, len(list))
	for i, v := range list {
		got[i] = v.Kind + " " + v.Key["k"]
	}
	if !slices.Equal(got, want) {
		p.Fatalf("got %q, want %q", got, want)
	}
	return list
}

func (p *process) url(path string) string {
	return "http://" + p.said(`"ready".*"listen":"([^"]+)"`) + path
}

func (p *process) get(path string, headers ...string) (code int, body string) {
	p.Helper()
	request, err := http.NewRequest(http.MethodGet, strings.Replace(p.url(path), "[::]", "127.0.0.1", 1), nil)
	must(p, err)
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
		if pair[0] == "Host" {
			request.Host = pair[1]
		}
	}
	response, err := http.DefaultClient.Do(request)
	must(p, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	must(p, err)
	return response.StatusCode, string(data)
}

// measures waits for a line of metrics that begins so.
func (p *process) measures(line string) {
	p.Helper()
	p.await(line, func() bool { _, body := p.get("/metrics"); return strings.Contains(body, "\n"+line) })
}

// metric returns the first of that name.
func (p *process) metric(name string) float64 {
	_, body := p.get("/metrics")
	value, err := strconv.ParseFloat(regexp.MustCompile(`(?m)^` + name + `\S* (.*)`).FindStringSubmatch(body)[1], 64)
	must(p, err)
	return value
}

// saved waits for a checkpoint that has all that was judged so far.
func (p *process) saved() {
	p.Helper()
	var status struct{ Checkpoint time.Time }
	since := time.Now()
	p.await("a checkpoint", func() bool {
		_, body := p.get("/api/v1/status")
		return json.Unmarshal([]byte(body), &status) == nil && status.Checkpoint.After(since)
	})
}

// freeAddress reserves a port until the test ends, with a socket that is bound and does not listen.
// Linux then chooses that port for no other test, and yet a server that asks for it with SO_REUSEADDR gets it.
func freeAddress(t testing.TB) string {
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	must(t, err)
	t.Cleanup(func() { must(t, syscall.Close(socket)) })
	must(t, syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1))
	must(t, syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	bound, err := syscall.Getsockname(socket)
	must(t, err)
	return fmt.Sprint("127.0.0.1:", bound.(*syscall.SockaddrInet4).Port)
}

// outlast returns once the wall clock has passed a moment.
func outlast(t testing.TB, moment time.Time) {
	<-time.After(time.Until(moment)) // polling alone would overshoot
	eventually(t, "the time to pass", func() bool { return time.Now().After(moment) })
}
