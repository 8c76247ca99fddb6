package otlp

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	logs "go.opentelemetry.io/proto/otlp/logs/v1"
	"google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"riffle/sources"
	"riffle/sources/sourcetest"
)

func freeAddress(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

func recordAt(at time.Time, body string) *logs.LogRecord {
	return &logs.LogRecord{TimeUnixNano: uint64(at.UnixNano()), Body: text(body)}
}

// rig is a source whose checkpoints the test can withhold.
type rig struct {
	*testing.T
	*sourcetest.Recorder
	source *source
	url    string
	client *http.Client

	mu sync.Mutex
	// withheld is nil while checkpoints are made at once.
	withheld chan func()
	// pauseAfter, unless it is zero, is after how many lines the source is given no more batches.
	pauseAfter, lines int
}

func newRig(t *testing.T, options sourcetest.Options) *rig {
	options["listen"] = []string{freeAddress(t)}
	return &rig{
		T: t, source: sourcetest.New(t, "otlp", options).(*source), url: "http://" + options["listen"][0],
		client: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}},
	}
}

func (r *rig) start(saved *sources.Saved) {
	r.Recorder = sourcetest.Start(r.T, r, saved)
	r.Wait("ready", func(record sourcetest.Record) bool { return record.Ready })
}

func (r *rig) restart() {
	saved, _ := r.Stop()
	r.start(saved)
}

func (r *rig) Run(ctx context.Context, sink sources.Sink) error {
	return r.source.Run(ctx, riggedSink{sink, r})
}

type riggedSink struct {
	sources.Sink
	rig *rig
}

func (s riggedSink) Open(name string) sources.Stream { return riggedStream{s.Sink.Open(name), s.rig} }

type riggedStream struct {
	sources.Stream
	rig *rig
}

func (s riggedStream) Send(b *sources.Batch) {
	r := s.rig
	r.mu.Lock()
	defer r.mu.Unlock()
	if acknowledge := b.Checkpointed; r.withheld != nil && acknowledge != nil && b.Position != nil {
		withheld := r.withheld
		b.Checkpointed = func() { withheld <- acknowledge }
	}
	r.lines += len(b.Lines)
	if r.pauseAfter > 0 && r.lines >= r.pauseAfter {
		r.pauseAfter = 0
		r.Pause(true)
	}
	s.Stream.Send(b)
}

func (r *rig) withhold(checkpoints chan func()) chan func() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.withheld = checkpoints
	return checkpoints
}

type reply struct {
	status int
	header http.Header
	body   []byte
}

// send gives the status 0 if there was no response.
func (r *rig) send(method, path string, body []byte, headers ...string) reply {
	request, _ := http.NewRequest(method, r.url+path, bytes.NewReader(body))
	request.Header.Set("Content-Type", string(inProtobuf))
	for header := range slices.Chunk(headers, 2) {
		request.Header.Set(header[0], header[1])
	}
	response, err := r.client.Do(request)
	if err != nil {
		return reply{body: []byte(err.Error())}
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body)
	return reply{response.StatusCode, response.Header, data}
}

func (r *rig) post(body []byte, want int) {
	r.Helper()
	if got := r.send(http.MethodPost, logsPath, body); got.status != want {
		r.Fatalf("got %d %q, want %d", got.status, got.body, want)
	}
}

func (r *rig) postLater(body []byte) <-chan int {
	result := make(chan int, 1)
	go func() { result <- r.send(http.MethodPost, logsPath, body).status }()
	return result
}

func (r *rig) record() sourcetest.Record {
	return r.Wait("nothing", func(sourcetest.Record) bool { return true })
}

func (r *rig) expect(want ...string) {
	r.Helper()
	if got := r.record().Texts(); !slices.Equal(got, want) {
		r.Fatalf("got %q, want %q", got, want)
	}
}

// The log is an exporter that never hears that it was acknowledged, and sends all again at each start.
func TestContract(t *testing.T) {
	sourcetest.Contract(t, func(t *testing.T) sourcetest.Subject {
		options := sourcetest.Options{"retry_window": {"0"}}
		r := newRig(t, options)
		var history [][]byte
		var sending sync.Mutex
		send := func(bodies ...[]byte) {
			defer sending.Unlock()
			for _, body := range bodies {
				r.send(http.MethodPost, logsPath, body)
			}
		}
		return sourcetest.Subject{
			Type: "otlp", Options: options, Resumes: true,
			Write: func(messages ...string) {
				// Protobuf's library refuses text that is not UTF-8, so that is put in afterwards.
				var records []*logs.LogRecord
				for _, message := range messages {
					records = append(records, recordAt(time.Unix(int64(len(history)+1), 0), strings.ReplaceAll(message, "caf\xe9", "caf?")))
				}
				body := bytes.ReplaceAll(marshal(t, service("shop", records...)), []byte("caf?"), []byte("caf\xe9"))
				history = append(history, body)
				sending.Lock()
				if conn, err := net.Dial("tcp", options["listen"][0]); err != nil {
					sending.Unlock()
				} else {
					conn.Close()
					go send(body)
				}
			},
			Started: func() {
				sending.Lock()
				send(history...)
			},
		}
	})
}

func zipped(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write(data)
	_ = w.Close()
	return out.Bytes()
}

func TestResponses(t *testing.T) {
	const limit = 2 << 20
	r := newRig(t, sourcetest.Options{"token": {"secret"}, "max_request": {fmt.Sprint(limit)}})
	r.start(nil)
	one := func(body string) []byte { return marshal(t, service("shop", recordAt(time.Now(), body))) }
	asJSON, asGzip := []string{"Content-Type", "Application/JSON; charset=utf-8"}, []string{"Content-Encoding", "gzip"}
	for _, c := range []struct {
		name, request string
		body          []byte
		headers       []string
		status        int
		in            encoding
	}{
		{"protobuf", "POST /v1/logs", one("1"), nil, 200, inProtobuf},
		{"gzip", "POST /v1/logs", zipped(one("2")), asGzip, 200, inProtobuf},
		{"JSON", "POST /v1/logs", []byte(withRecords(`{"body":{"stringValue":"3"}}`)), asJSON, 200, inJSON},
		{"empty", "POST /v1/logs", nil, nil, 200, inProtobuf},
		{"empty JSON", "POST /v1/logs", []byte("{}"), asJSON, 200, inJSON},
		{"JSON of another shape", "POST /v1/logs", []byte(`{"message":"x"}`), asJSON, 200, inJSON},
		{"byte order mark", "POST /v1/logs", []byte("\ufeff" + withRecords(`{"body":{"stringValue":"4"}}`)), asJSON, 200, inJSON},
		{"just the limit", "POST /v1/logs", append(bytes.Repeat([]byte(" "), limit-2), "{}"...), asJSON, 200, inJSON},
		{"sound at first", "POST /v1/logs", append(one("x"), one("y")[:9]...), nil, 400, inProtobuf},
		{"bad JSON", "POST /v1/logs", []byte(`{"`), asJSON, 400, inJSON},
		{"not gzip", "POST /v1/logs", one("x"), asGzip, 400, inProtobuf},
		{"gzip cut short", "POST /v1/logs", zipped(one("x"))[:30], asGzip, 400, inProtobuf},
		{"wrong token", "POST /v1/logs", one("x"), []string{"Authorization", "Bearer secre"}, 401, inProtobuf},
		{"no token", "POST /v1/logs", one("x"), []string{"Authorization", ""}, 401, inProtobuf},
		{"traces", "POST /v1/traces", nil, nil, 404, inProtobuf},
		{"GET", "GET /v1/logs", nil, asJSON, 405, inJSON},
		{"large once inflated", "POST /v1/logs", zipped(make([]byte, limit+1)), asGzip, 413, inProtobuf},
		{"many records", "POST /v1/logs", []byte(withRecords(strings.Repeat("{},", maxItems) + "{}")), asJSON, 413, inJSON},
		{"text", "POST /v1/logs", nil, []string{"Content-Type", "text/plain"}, 415, inJSON},
		{"brotli", "POST /v1/logs", nil, []string{"Content-Encoding", "br"}, 415, inProtobuf},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		got := r.send(method, path, c.body, append([]string{"Authorization", "Bearer secret"}, c.headers...)...)
		var said status.Status
		unmarshal := proto.Unmarshal
		if c.in == inJSON {
			unmarshal = protojson.Unmarshal
		}
		err := unmarshal(got.body, &said)
		if got.status != c.status || got.header.Get("Content-Type") != string(c.in) || err != nil || (said.Message == "") != (c.status == 200) {
			t.Errorf("%s: got %d %v %q, %v", c.name, got.status, got.header, got.body, err)
		}
	}
	r.expect("1", "2", "3", "4")
	if gaps := r.record().Gaps; len(gaps) != 1+8 {
		t.Errorf("the first start and each 400, 413 and 415 should be a gap: %q", gaps)
	}
	if got := fmt.Sprint(r.record().Dropped); got != "map[cut:0 request_empty:4 request_malformed:7 request_not_logs:1 request_too_large:2 request_unauthorized:2]" {
		t.Error("counted:", got)
	}
}

func TestLongLinesAndManyAttributesAreCutAndCounted(t *testing.T) {
	r := newRig(t, sourcetest.Options{"max_line": {"64"}})
	r.start(nil)
	record := recordAt(time.Now(), strings.Repeat("x", 65))
	for i := range maxAttributes + 1 {
		record.Attributes = append(record.Attributes, pair(fmt.Sprint(i), text("v")))
	}
	r.post(marshal(t, service("shop", record)), 200)
	r.expect(strings.Repeat("x", 64))
	if got := r.record(); got.Dropped["cut"] != 1 || got.Dropped[tooManyAttributes] != 1 || len(got.Lines[0].Fields) != maxAttributes+1 {
		t.Errorf("counted %v, with %d fields", got.Dropped, len(got.Lines[0].Fields))
	}
}

func TestAResendWaitsForTheCheckpointAndCountsOnce(t *testing.T) {
	r := newRig(t, sourcetest.Options{})
	r.start(nil)
	checkpoints := r.withhold(make(chan func(), 4))
	body := marshal(t, service("shop", recordAt(time.Now(), "a")), service("bank", recordAt(time.Now(), "a")))
	first := r.postLater(body)
	ofFirst := []func(){<-checkpoints, <-checkpoints}
	second := r.postLater(body)
	ofSecond := []func(){<-checkpoints, <-checkpoints}
	ofFirst[0]()
	r.post(nil, 200) // a whole exchange, in which an early answer would have come
	if len(first)+len(second) > 0 {
		t.Fatal("a request was answered before all its parts were checkpointed")
	}
	ofFirst[1]()
	ofSecond[0]()
	ofSecond[1]()
	if <-first != 200 || <-second != 200 {
		t.Error("a request that is checkpointed was not acknowledged")
	}
	r.expect("a", "a")
}

func TestARequestThatWasHalfTakenGoesOnAfterARestart(t *testing.T) {
	r := newRig(t, sourcetest.Options{})
	r.pauseAfter = 1
	r.start(nil)
	var records []*logs.LogRecord
	var want []string
	for i := range 1000 {
		want = append(want, fmt.Sprint("record ", i))
		records = append(records, recordAt(time.Now(), want[i]))
	}
	body := marshal(t, service("shop", records...))
	waiting := r.postLater(body)
	r.Wait("a batch", func(record sourcetest.Record) bool { return len(record.Lines) > 0 })
	saved, before := r.Stop()
	if got := <-waiting; got != 503 || len(before.Lines) == len(want) {
		t.Fatalf("got %d after %d lines", got, len(before.Lines))
	}
	r.start(saved)
	r.post(body, 200)
	r.expect(want[len(before.Lines):]...)
}

func TestARequestWithoutTimesCountsAgainOnceItWasAnswered(t *testing.T) {
	r := newRig(t, sourcetest.Options{"retry_window": {"0"}})
	r.source.timeouts.checkpoint = time.Second
	r.start(nil)
	ping := marshal(t, service("cron", &logs.LogRecord{Body: text("ping")}))
	r.post(ping, 200)
	r.post(ping, 200)
	r.expect("ping", "ping")
	if lines := r.record().Lines; lines[0].Epoch == lines[1].Epoch {
		t.Error("their violations would have one id")
	}

	r.Pause(true)
	r.post(ping, 503)
	r.Pause(false)
	r.post(ping, 200)
	r.expect("ping", "ping", "ping")

	r.Wait("the answer to be saved", func(sourcetest.Record) bool {
		saved, _ := r.Saved()
		p, err := unmarshalPosition(saved.Positions["otlp/cron"])
		return err == nil && p.receipts[0].isAnswered
	})
	r.restart()
	r.post(ping, 200)
	r.expect("ping")
}

func TestAfterARestartASenderIsBehindUntilItSendsSomethingNew(t *testing.T) {
	for name, lead := range map[string]time.Duration{"a right clock": 0, "a fast clock": time.Hour} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, sourcetest.Options{})
			r.start(nil)
			now := func(body string) []byte { return marshal(t, service("shop", recordAt(time.Now().Add(lead), body))) }
			retried := marshal(t, service("shop", recordAt(time.Now().Add(lead-time.Second), "retried")))
			r.post(now("before"), 200)
			r.restart()
			r.post(retried, 200)
			if got := r.Wait("the sender alone to be behind", func(got sourcetest.Record) bool { return got.Behind == 1 }); len(got.Gaps) > 0 {
				t.Fatalf("got the gaps %q", got.Gaps)
			}
			fresh := time.Now()
			r.post(now("new"), 200)
			r.Settle(2)
			if time.Since(fresh) > retryWait(0, time.Minute)/2 {
				t.Error("it was behind until the window ended")
			}
		})
	}
}

func TestBackpressure(t *testing.T) {
	r := newRig(t, sourcetest.Options{"max_request": {fmt.Sprint(7 << 20)}})
	r.start(nil)
	checkpoints := r.withhold(make(chan func(), 4))
	large := func() []byte { return marshal(t, service("shop", recordAt(time.Now(), strings.Repeat("x", 6<<20)))) }
	first := r.postLater(large())
	acknowledge := <-checkpoints
	second := r.postLater(large())
	acknowledgeSecond := <-checkpoints
	third := large()
	got := r.send(http.MethodPost, logsPath, third)
	if got.status != 429 || got.header.Get("Retry-After") == "" {
		t.Fatalf("got %d %v %q", got.status, got.header, got.body)
	}
	r.Wait("time to be held for the retry", func(record sourcetest.Record) bool { return record.Behind == 1 })
	r.withhold(nil)
	acknowledge()
	acknowledgeSecond()
	if <-first != 200 || <-second != 200 {
		t.Error("a request that had room was not acknowledged")
	}
	r.post(third, 200)
}

func TestStalledClients(t *testing.T) {
	r := newRig(t, sourcetest.Options{})
	r.source.timeouts.header, r.source.timeouts.body = time.Second, time.Second
	r.start(nil)
	dial := func(sent string) *bufio.Reader {
		conn, err := net.Dial("tcp", r.source.listen)
		must(t, err)
		t.Cleanup(func() { conn.Close() })
		_, err = io.WriteString(conn, "POST /v1/logs HTTP/1.1\r\nHost: riffle\r\nContent-Type: application/json\r\n"+sent)
		must(t, err)
		return bufio.NewReader(conn)
	}
	inHeader := dial("")
	inBody := []*bufio.Reader{dial("Content-Length: 20000000\r\n\r\n{"), dial("Content-Length: 20000000\r\n\r\n{")}
	tooLong := dial("Content-Length: 70000000\r\n\r\n")
	r.post(marshal(t, service("shop", recordAt(time.Now(), strings.Repeat("x", 2<<20)))), 200)
	for reader, want := range map[*bufio.Reader]string{inHeader: "", inBody[0]: "HTTP/1.1 503", inBody[1]: "HTTP/1.1 503", tooLong: "HTTP/1.1 413"} {
		got, _ := io.ReadAll(reader) // it ends only if the server closes the connection
		if !strings.HasPrefix(string(got), want) {
			t.Errorf("got %q, want %s", got, want)
		}
	}
}

func TestSendersAreBoundedAndForgotten(t *testing.T) {
	r := newRig(t, sourcetest.Options{})
	r.source.timeouts.sender = time.Second
	r.start(nil)
	var services []*logs.ResourceLogs
	for i := range maxSenders + 2 {
		services = append(services, service(fmt.Sprint(i), recordAt(time.Now(), "x")))
	}
	r.post(marshal(t, services...), 200)
	got := r.record()
	shared := slices.DeleteFunc(slices.Clone(got.Lines), func(l sourcetest.Line) bool { return l.Stream != sharedSender })
	if len(got.Lines) != len(services) || len(shared) != 2 || got.Dropped["too_many_senders"] != 2 {
		t.Errorf("%d lines, of which %d are shared, and %v", len(got.Lines), len(shared), got.Dropped)
	}
	r.Wait("the senders to be forgotten", func(sourcetest.Record) bool {
		saved, _ := r.Saved()
		return len(saved.Positions) == 0
	})
}

func TestTLS(t *testing.T) {
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	must(t, err)
	path := filepath.Join(t.TempDir(), "pem")
	must(t, os.WriteFile(path, slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
	), 0o600))
	trusted := x509.NewCertPool()
	trusted.AddCert(donor.Certificate())
	start := func(options sourcetest.Options) *rig {
		options["tls_cert"], options["tls_key"] = []string{path}, []string{path}
		r := newRig(t, options)
		r.url = "https://" + r.source.listen
		r.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, ForceAttemptHTTP2: true, DisableKeepAlives: true}
		r.start(nil)
		return r
	}
	body := marshal(t, service("shop", recordAt(time.Now(), "x")))

	open := start(sourcetest.Options{})
	open.post(body, 200)
	conn := open.dialGRPC(credentials.NewTLS(&tls.Config{RootCAs: trusted}))
	must(t, export(t.Context(), conn, exportMethod, marshal(t, service("shop", recordAt(time.Now(), "y")))))
	open.expect("x", "y")

	strict := start(sourcetest.Options{"tls_client_ca": {path}})
	strict.post(body, 0)
	strict.Wait("the handshake to be counted", func(record sourcetest.Record) bool { return record.Dropped["tls_handshake"] > 0 })
	strict.expect()
}
