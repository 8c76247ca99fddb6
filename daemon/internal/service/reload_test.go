//go:build linux

package service

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/service/web"
	"riffle/daemon/violation"
)

const (
	abSpec    = "prefix: 'k=(?P<k>\\S+) '\nkey: k\nevents: {a: ^a, b: ^b, c: ^c}\n"
	following = "specs: [ab.yaml]\nlisten: 127.0.0.1:0\nsources: [{type: file, paths: [app.log]}]\n"
)

// running is a service in this process, whose files are in the working directory.
type running struct {
	*testing.T
	service *Service
	mu      sync.Mutex
	// output has both the violations and the diagnostics.
	output strings.Builder
}

func run(t *testing.T, spec, configuration string) *running {
	t.Chdir(t.TempDir())
	r := &running{T: t}
	r.put("ab.yaml", abSpec+spec)
	r.put("riffle.yaml", configuration)
	r.put("app.log", "")
	r.service = &Service{Start: StartStandalone, Stdout: r, Stderr: r, Load: func() (*config.Config, error) { return config.Load("riffle.yaml") }}
	ended := make(chan error)
	go func() { ended <- r.service.Run(t.Context()) }()
	t.Cleanup(func() { r.must(<-ended) })
	r.says(`"msg":"ready"`)
	return r
}

func (r *running) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *running) Write(data []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.output.Write(data)
}

func (r *running) said() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.output.String()
}

func (r *running) put(name, text string) { r.must(os.WriteFile(name, []byte(text), 0o600)) }

// add appends lines that are dated now.
func (r *running) add(name string, lines ...string) {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	r.must(err)
	defer file.Close()
	for _, line := range lines {
		_, err = fmt.Fprintln(file, time.Now().UTC().Format(time.RFC3339Nano), line)
		r.must(err)
	}
}

func (r *running) await(what string, condition func() bool) {
	r.Helper()
	for limit := time.Now().Add(time.Minute); !condition(); <-time.After(5 * time.Millisecond) {
		if time.Now().After(limit) {
			r.Fatalf("gave up waiting for %s in:\n%s", what, r.said())
		}
	}
}

func (r *running) says(pattern string) {
	r.Helper()
	compiled := regexp.MustCompile(pattern)
	r.await(pattern, func() bool { return compiled.MatchString(r.said()) })
}

// reload does what SIGHUP does, and returns why the new configuration was rejected.
func (r *running) reload() (rejected error) {
	r.service.visits <- r.service.reload
	r.must(r.service.visit(r.Context(), func(s *web.Subject) { rejected = s.Rejected }))
	return rejected
}

func (r *running) get(path, token string) (code int, body string) {
	request, err := http.NewRequestWithContext(r.Context(), http.MethodGet, "http://"+r.service.server.Address()+path, nil)
	r.must(err)
	request.Header.Set("Authorization", "Bearer "+token)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	r.must(err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	r.must(err)
	return response.StatusCode, string(data)
}

func (r *running) measures(line string) {
	r.Helper()
	r.await(line, func() bool {
		_, body := r.get("/metrics", "")
		return strings.Contains(body, "\n"+line)
	})
}

// reports waits for as many violations as are wanted, each as "KIND KEY", and expects just those. It returns the last.
func (r *running) reports(want ...string) (last violation.Violation) {
	r.Helper()
	var got []string
	r.await(fmt.Sprint(want), func() bool {
		got = nil
		for line := range strings.Lines(r.said()) {
			if strings.Contains(line, `"msg":"violation"`) && strings.HasSuffix(line, "\n") {
				r.must(json.Unmarshal([]byte(line), &last))
				got = append(got, last.Kind+" "+last.Key["k"])
			}
		}
		return len(got) >= len(want)
	})
	if !slices.Equal(got, want) {
		r.Fatalf("got %q, want %q", got, want)
	}
	return last
}

func TestFailedReloadChangesNothing(t *testing.T) {
	r := run(t, "expect: a b\n", following)
	r.add("app.log", "k=1 a", "k=2 a")
	r.measures(`riffle_pending_keys{spec="ab"} 2`)

	r.put("ab.yaml", abSpec+"expect: a (\n")
	r.put("riffle.yaml", following+"token: sesame\n")
	if r.reload() == nil {
		t.Error("a broken spec is taken")
	}
	r.says(`reload failed.*ab.yaml:4:`)
	r.measures("riffle_reload_failed 1")
	r.add("app.log", "k=1 b", "k=2 a")
	r.reports("unexpected 2")
	if code, _ := r.get("/api/v1/status", ""); code != http.StatusOK {
		t.Error("without the rejected token a request gets", code)
	}

	r.put("ab.yaml", abSpec+"expect: a b\n")
	r.must(r.reload())
	r.measures("riffle_reload_failed 0")
}

func TestReloadKeepsKeys(t *testing.T) {
	t.Setenv("LOG", "app.log")
	r := run(t, "expect: a b\n", strings.Replace(following, "app.log", "'${LOG}'", 1))
	r.add("app.log", "k=1 a", "k=2 a", "k=3 a")
	r.measures(`riffle_pending_keys{spec="ab"} 3`)

	r.put("ab.yaml", abSpec+"expect: (a)  b\nseverity: critical\ntimeout: 1h\n")
	r.must(r.reload())
	r.says(`keys are kept","spec":"ab","keys":3`)
	r.add("app.log", "k=1 b", "k=2 a")
	if v := r.reports("unexpected 2"); v.Severity != "critical" || len(v.Trace) != 2 {
		t.Errorf("got %+v", v)
	}

	// Key 1 is finished, and keys 2 and 3 are in flight, under the old protocol.
	r.put("ab.yaml", abSpec+"expect: a b c\n")
	r.put("riffle.yaml", strings.Replace(following, "app.log", "app.log, new.log", 1))
	r.must(r.reload())
	r.says(`(?s)expect or events changed.*"msg":"reloaded"`)
	r.add("app.log", "k=1 c", "k=3 b", "k=3 c", "k=4 a")
	r.add("new.log", "k=4 c")
	r.reports("unexpected 2", "unexpected 4")
}

func TestReloadChangesTheTokenAndNotTheStateDirectory(t *testing.T) {
	r := run(t, "expect: a b\n", following+"token: old\n")
	r.put("riffle.yaml", following+"token: new\nstate_dir: state\n")
	r.must(r.reload())
	r.says(`(?s)change only at a restart.*"msg":"reloaded"`)
	for token, want := range map[string]int{"old": http.StatusUnauthorized, "new": http.StatusOK} {
		if code, _ := r.get("/api/v1/status", token); code != want {
			t.Errorf("the %s token gets %d, want %d", token, code, want)
		}
	}
	if _, err := os.Stat("state"); err == nil {
		t.Error("the state directory was made")
	}
}
