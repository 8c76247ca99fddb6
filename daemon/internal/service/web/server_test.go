package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/zap"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/output/jsonlog"
	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/judge"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// judged is a ready daemon that has read these lines.
func judged(t *testing.T, lines ...string) *Subject {
	s, err := spec.Parse("ab.yaml", []byte("prefix: 'k=(?P<k>\\S+) '\nkey: k\nevents: {a: ^a, b: ^b}\nexpect: a b\ntimeout: 1h\n"))
	if err != nil {
		t.Fatal(err)
	}
	board := notice.NewBoard(zap.NewNop())
	subject := &Subject{Reporter: jsonlog.NewReporter(io.Discard, zap.NewNop(), board), Board: board, Specs: []*spec.Spec{s}, Ready: true}
	t.Cleanup(subject.Reporter.Close)
	result := check.Run(t.Context(), check.Job{
		Specs:   subject.Specs,
		Logs:    []check.Log{{Name: "app.log", Reader: strings.NewReader(strings.Join(lines, "\n"))}},
		Partial: true, // keys stay pending
		Report:  func(v *violation.Violation) { subject.Reporter.Report(0, v) },
		Judged:  func(j *judge.Judge, _ *engine.Event) { subject.Judges = []*judge.Judge{j} },
	})
	subject.Counts = map[string]merge.Counts{s.Name: result.Specs[0].Counts}
	return subject
}

func (s *Subject) visit(_ context.Context, look func(*Subject)) error {
	look(s)
	return nil
}

func listen(t *testing.T, address, token string, visit Visit) *Server {
	s, err := Listen(address, token, zap.NewNop(), visit)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func (s *Server) get(url, authorization string) *httptest.ResponseRecorder {
	request := httptest.NewRequestWithContext(context.Background(), http.MethodGet, url, nil)
	request.Header.Set("Authorization", authorization)
	response := httptest.NewRecorder()
	s.server.Handler.ServeHTTP(response, request)
	return response
}

// answers expects a pattern at the start of the status code and the body.
func answers(t *testing.T, s *Server, path, want string) {
	t.Helper()
	response := s.get("http://localhost"+path, "")
	if got := fmt.Sprint(response.Code, " ", response.Body); !regexp.MustCompile("^" + want).MatchString(got) {
		t.Errorf("%s: %s", path, got)
	}
}

func TestAPI(t *testing.T) {
	s := listen(t, "127.0.0.1:0", "", judged(t, "2026-03-01T10:00:00Z k=1 a", "2026-03-01T10:00:01Z k=2 b").visit)
	for path, want := range map[string]string{
		"/healthz":                  "200 ok",
		"/readyz":                   "200 ok",
		"/api/v1/status":            `200 .*"events":2,.*"pending":1,.*"unexpected":1`,
		"/api/v1/violations":        `200 \[\{"id":.*"key":\{"k":"2"\}`,
		"/api/v1/pending?spec=ab":   `200 \[\{"spec":"ab","key":\{"k":"1"\},"status":"pending","expected":\["b"\].*"deadline":"2026-03-01T11:00:00Z"`,
		"/api/v1/pending?limit=0":   "400 .*limit",
		"/api/v1/key?spec=ab&key=2": `200 .*"status":"muted"`,
		"/api/v1/key?spec=ab&key=3": "404 .*not held",
		"/api/v1/key?spec=ab":       "400 .*key fields",
		"/api/v1/diagram?spec=ab":   "200 <svg",
		"/api/v1/diagram?spec=x":    "404",

		"/api/v1/diagram?spec=ab&trace=a&expected=b&kind=timeout": "200 (?s).*>a<.*last seen.*>b<.*missing",
		"/api/v1/diagram?spec=ab&trace=%3Cb%3E":                   "400 trace and expected must name events",
		"/api/v1/diagram?spec=ab&trace=a&kind=%3Cb%3E":            "400 kind must be",
		"/api/v1/diagram?spec=ab&trace=a,b,a,b,a,b,a,b,a":         "400 trace may have 8",
	} {
		answers(t, s, path, want)
	}
}

func TestPendingKeysComeLongestWaitFirst(t *testing.T) {
	s := listen(t, "127.0.0.1:0", "", judged(t, "2026-03-01T10:00:00Z k=z a", "2026-03-01T10:00:01Z k=y a", "2026-03-01T10:00:02Z k=x a").visit)
	answers(t, s, "/api/v1/pending", `200 .*"k":"z".*"k":"y".*"k":"x"`)
	answers(t, s, "/api/v1/pending?limit=1001", "400 .*from 1 to 1000")
	answers(t, s, "/api/v1/pending?spec=x", "404 .*spec must name")
	body := s.get("http://localhost/api/v1/pending?limit=1", "").Body.String()
	if strings.Count(body, `"status"`) != 1 || !strings.Contains(body, `"k":"z"`) {
		t.Error("with a limit of 1, got", body)
	}
}

func TestEmptyListsAreNotNull(t *testing.T) {
	s := listen(t, "127.0.0.1:0", "", judged(t).visit)
	for _, list := range []string{"violations", "recoveries", "pending", "unverified"} {
		answers(t, s, "/api/v1/"+list, `200 \[\]`)
	}
}

func TestStartingDaemonIsHealthyAndNotReady(t *testing.T) {
	subject := judged(t)
	subject.Ready = false
	s := listen(t, "127.0.0.1:0", "", subject.visit)
	answers(t, s, "/healthz", "200 ok")
	answers(t, s, "/readyz", "503 not ready")
	answers(t, s, "/metrics", "200 (?s).*\nriffle_ready 0")
}

func TestHungDaemonIsUnavailable(t *testing.T) {
	s := listen(t, "127.0.0.1:0", "", func(context.Context, func(*Subject)) error { return errors.New("it hangs") })
	for _, path := range []string{"/healthz", "/readyz", "/metrics", "/api/v1/status", "/api/v1/diagram?spec=ab"} {
		answers(t, s, path, "503 .*it hangs")
	}
}

func TestLoopbackAnswersOnlyToItsOwnNames(t *testing.T) {
	s := listen(t, "127.0.0.1:0", "", judged(t).visit)
	for host, want := range map[string]int{
		"localhost:9647":         http.StatusOK,
		"127.0.0.1":              http.StatusOK,
		"[::1]:9647":             http.StatusOK,
		"rebound.example":        http.StatusForbidden,
		"localhost.example:9647": http.StatusForbidden,
	} {
		if got := s.get("http://"+host+"/api/v1/status", "").Code; got != want {
			t.Errorf("%s gets %d, want %d", host, got, want)
		}
	}
}

func TestToken(t *testing.T) {
	expect := func(s *Server, path, authorization string, want int) {
		t.Helper()
		if got := s.get(path, authorization).Code; got != want {
			t.Errorf("%s with %q gets %d, want %d", path, authorization, got, want)
		}
	}
	open := listen(t, ":0", "", judged(t).visit)
	guarded := listen(t, ":0", "sesame", judged(t).visit)
	for _, path := range []string{"/", "/api/v1/violations"} {
		expect(open, path, "Bearer ", http.StatusForbidden)
		expect(guarded, path, "", http.StatusUnauthorized)
		expect(guarded, path, "Bearer sesam", http.StatusUnauthorized)
		expect(guarded, path, "Bearer sesame", http.StatusOK)
		expect(guarded, path, "Basic eDpzZXNhbWU=", http.StatusOK)
	}
	expect(open, "/metrics", "", http.StatusOK)
	expect(guarded, "/readyz", "", http.StatusOK)
}
