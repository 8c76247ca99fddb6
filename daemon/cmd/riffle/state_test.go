//go:build linux

package main

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

func TestRestart(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	s.add("app.log", "k=old b")
	s.start(keep).kill() // the first checkpoint comes before ready
	s.add("app.log", "k=1 a", "k=2 a", "k=3 b")
	p := s.start(keep)
	p.reports("unexpected 3")
	s.finish(keep, 2).said("in use by another riffle")
	p.stop()

	s.add("app.log", "k=1 b", "k=2 c")
	if v := s.start(keep).reports("unexpected 2")[0]; len(v.Trace) != 2 || v.Trace[0].Line != 3 {
		t.Errorf("the trace is %+v", v.Trace)
	}
}

func TestAnswerInTheBacklog(t *testing.T) {
	t.Parallel()
	for name, stamp := range map[string]func(time.Time, string) string{"dated": dated, "undated": func(_ time.Time, text string) string { return text }} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "expect: a b\ntimeout: 3s\nreorder: 1s\n")
			p, began := s.start(keep), time.Now()
			s.add("app.log", stamp(began, "k=1 a"), stamp(began, "k=2 a"))
			p.measures(`riffle_pending_keys{spec="ab"} 2`)
			p.stop()
			s.add("app.log", strings.Repeat("noise\n", 500_000)+stamp(began, "k=1 b"))
			outlast(t, began.Add(4200*time.Millisecond))
			s.add("app.log", "noise")
			p = s.start(keep)
			p.reports("timeout 2")
			s.add("app.log", "k=3 b")
			p.reports("timeout 2", "unexpected 3")
		})
	}
}

func TestSpecChangedBetweenRuns(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	p := s.start(keep)
	s.add("app.log", now("k=1 a"))
	p.measures(`riffle_pending_keys{spec="ab"} 1`)
	p.stop()
	s.put("ab.yaml", strings.Replace(abSpec, `k>\S+) '`+"\nkey: k", `k>\S+)(?P<none>) '`+"\nkey: [k, none]", 1)+"expect: a b\n")
	p = s.start(keep)
	p.said("key changed: its keys are dropped")
	s.add("app.log", now("k=1 b"), now("k=2 c"))
	p.reports("unexpected 2")
}

func TestUnusableStateIsLeftAlone(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	p := s.start(keep)
	s.add("app.log", "k=precious a")
	p.measures(`riffle_pending_keys{spec="ab"} 1`)
	p.stop()
	sound := s.read("state/state.db")
	db, err := bbolt.Open(s.path("state/state.db"), 0o600, nil)
	must(t, err)
	must(t, db.Update(func(tx *bbolt.Tx) error { return tx.Bucket([]byte("meta")).Put([]byte("version"), []byte("99")) }))
	must(t, db.Close())
	const page = 4096
	for content, want := range map[string]string{
		s.read("state/state.db"):                                   "newer Riffle",
		strings.ReplaceAll(sound, "precious", "preciouz"):          "fails its checksum",
		sound[:3*page]:                                             "damaged",
		sound[:2*page] + strings.Repeat("\xff", len(sound)-2*page): "damaged",
		"not a database":                                           "damaged",
		"":                                                         "damaged",
	} {
		s.put("state/state.db", content)
		s.finish(keep, 2).said(want + ".*move (it|the file) away")
		if s.read("state/state.db") != content {
			t.Errorf("state that is %s was changed", want)
		}
	}
}

// A limit on the size of files fails writes as a full disk does, and can be lifted.
func TestFullDisk(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	p := s.start(keep)
	limit := func(bytes uint64) {
		must(t, unix.Prlimit(p.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil))
	}
	limit(0)
	s.add("app.log", "k=1 a")
	p.said("checkpoint cannot be saved")
	s.add("app.log", "k=2 a", "k=3 b")
	p.reports("unexpected 3")
	limit(unix.RLIM_INFINITY)
	p.said("being saved again")
	p.saved()
	p.kill()
	s.add("app.log", "k=1 b", "k=2 b", "k=4 b")
	s.start(keep).reports("unexpected 4")
}

var writeFixtures = flag.Bool("write-fixtures", false, "write the fixtures of the current formats, if they are missing")

// openFixture makes a fixture the site's state. If fixtures are to be written and
// it is missing, it is made instead by a run that lasts until isDone returns.
func (s *site) openFixture(fixture string, isDone func(*process)) (opened bool) {
	if _, err := os.Stat(fixture); *writeFixtures && os.IsNotExist(err) {
		p := s.start("run -c riffle.yaml")
		isDone(p)
		p.stop()
		must(s, os.WriteFile(fixture, compressed("gzip", []byte(s.read("state/state.db"))), 0o644))
		return false
	}
	packed, err := os.ReadFile(fixture)
	must(s, err)
	r, err := gzip.NewReader(bytes.NewReader(packed))
	must(s, err)
	db, err := io.ReadAll(r)
	must(s, err)
	must(s, os.Mkdir(s.path("state"), 0o700))
	s.put("state/state.db", string(db))
	return true
}

// The fixture has a file's position in mid-line, a pending key, a held event and an undelivered alert.
func TestStateOfFormat1(t *testing.T) {
	const (
		fixture = "testdata/state-v1.db.gz"
		log     = "2026-03-01T10:00:00Z k=1 a\n2026-03-01T10:00:01Z k=2 b\n2026-03-01T12:00:00Z k=3 a\n2026-03-01T12:00:01Z k="
		run     = "run -c riffle.yaml"
	)
	s := newSite(t, "expect: a b\nreorder: 1h\n")
	// The state names the log by its whole path. This one is the same for every process.
	s.put("riffle.yaml", "specs: [ab.yaml]\nstate_dir: state\nlisten: 127.0.0.1:0\nsources: [{type: file, paths: [/proc/self/cwd/app.log], from: start}]\n"+
		"alerts: [{type: exec, command: [sh, -c, 'cat >> sent/alerts'], give_up_after: 365d}]\n")
	s.put("app.log", log)
	if !s.openFixture(fixture, func(p *process) { p.reports("unexpected 2") }) {
		return
	}
	must(t, os.Mkdir(s.path("sent"), 0o700))
	s.put("sent/alerts", "")
	s.add("app.log", "3 b", "2026-03-01T12:00:02Z k=1 c", "2026-03-01T14:00:00Z k=4 a")
	p := s.start(run)
	v := p.reports("unexpected 1")[0]
	if got := fmt.Sprint(v.ID, " ", v.Line, " ", v.Trace[0].Line); got != "8cbf69e8c8c630ee 5 1" {
		t.Errorf("the violation's id and lines are %s", got)
	}
	p.await("the stored alert", func() bool { return strings.Contains(s.read("sent/alerts"), `"key":{"k":"2"}`) })
}

// The fixture has keys on two clocks of one log, and a held event that is dated ahead.
func TestStateWithClocks(t *testing.T) {
	const log = "2026-03-01T10:00:00Z k=1 a\n2062-01-01T00:00:00Z k=2 a\n2026-03-01T10:00:09Z k=3 a\n2062-01-01T00:00:10Z k=4 a\n2026-03-01T10:00:11Z k=3 b\n"
	s := newSite(t, "expect: a b\nreorder: 5s\ntimeout: 3650d\n")
	s.put("riffle.yaml", "specs: [ab.yaml]\nstate_dir: state\nlisten: 127.0.0.1:0\nsources: [{type: file, paths: [/proc/self/cwd/app.log], from: start}]\n")
	s.put("app.log", log)
	if !s.openFixture("testdata/state-v1-clocks.db.gz", func(p *process) { p.measures(`riffle_held_events{spec="ab"} 3`) }) {
		return
	}
	p := s.start("run -c riffle.yaml")
	p.measures(`riffle_pending_keys{spec="ab"} 3`)
	for key, want := range map[string]string{"1": `"deadline":"2036-02-27T10:00:00Z"`, "4": `"deadline":"2071-12-30T00:00:10Z"`} {
		if _, body := p.get("/api/v1/key?spec=ab&key=" + key); !strings.Contains(body, want) || strings.Contains(body, `\u0000`) {
			t.Errorf("key %s is %s", key, body)
		}
	}
}
