//go:build linux

package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"riffle/sources/sourcetest"
)

const (
	follow = "run -s ab.yaml --listen 127.0.0.1:0 app.log"
	keep   = follow + " --state-dir state"
)

func TestLive(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	s.add("app.log", "k=old b")
	p := s.start(follow)
	s.add("app.log", "k=1 a", "k=1 b", "k=2 b")
	if v := p.reports("unexpected 2")[0]; v.Source != "app.log" || v.Line != 4 {
		t.Errorf("the violation is at %s:%d", v.Source, v.Line)
	}
	p.stop()
}

func TestNeverSampled(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	p := s.start(follow)
	var lines, want []string
	for i := range 5000 {
		lines, want = append(lines, fmt.Sprintf("k=%d b", i)), append(want, fmt.Sprint("unexpected ", i))
	}
	s.add("app.log", lines...)
	p.reports(want...)
}

func TestTimeoutOnASilentFile(t *testing.T) {
	t.Parallel()
	for name, stamp := range map[string]func(string) string{
		"dated now":     now,
		"undated":       func(text string) string { return text },
		"dated in 2001": func(text string) string { return "2001-01-01T00:00:00Z " + text },
		"dated in 2090": func(text string) string { return "2090-01-01T00:00:00Z " + text },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "expect: a b\ntimeout: 3s\n")
			p, began := s.start(follow), time.Now()
			s.add("app.log", stamp("k=1 a"), stamp("k=2 a"))
			p.measures(`riffle_events_total{spec="ab"} 2`)
			s.add("app.log", stamp("k=2 b"))
			p.reports("timeout 1")
			if time.Since(began) < 2950*time.Millisecond {
				t.Error("it fired early, after", time.Since(began))
			}
		})
	}
}

// A record is always open in the busy log, and it must neither stop the clock nor lose its turn.
func TestBusyMultilineLog(t *testing.T) {
	t.Parallel()
	for name, stamp := range map[string]func(string) string{
		"dated":         now,
		"undated":       func(text string) string { return text },
		"whole seconds": func(text string) string { return dated(time.Now().Truncate(time.Second), text) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, "expect: a b\ntimeout: 3s\n")
			s.put("busy.log", "")
			s.put("riffle.yaml", "specs: [ab.yaml]\nlisten: 127.0.0.1:0\nsources: [{type: file, paths: [busy.log], multiline: '^\\S'}, {type: file, paths: [app.log]}]\n")
			p := s.start("run -c riffle.yaml")
			lines := 0
			add := func(name, text string) {
				s.add(name, stamp(text))
				outlast(t, time.Now().Add(300*time.Millisecond)) // the traffic's pace
				lines++
			}
			add("busy.log", "built 2001-01-01T00:00:00Z")
			add("app.log", "k=lost a")
			p.await("the timeout", func() bool {
				logs, key := []string{"app.log", "busy.log"}, fmt.Sprint("k=", lines)
				first := lines / 2 % 2
				add(logs[first], key+" a")
				add(logs[1-first], key+" b")
				return len(p.violations()) > 0
			})
			p.reports("timeout lost")
		})
	}
}

func TestLineFromTheFarFuture(t *testing.T) {
	s := newSite(t, "expect: a b\ntimeout: 1h\n")
	p := s.start(follow)
	s.add("app.log", now("k=1 a"), "2090-01-01T00:00:00Z k=2 a", now("k=1 b"), now("k=2 b"), now("k=3 b"))
	p.reports("unexpected 3")
	p.measures(`riffle_notices_total{reason="future_time",source="",spec="ab"} 1`)
}

func TestPausedProcessReadsBeforeItTimesOut(t *testing.T) {
	s := newSite(t, "expect: a b\ntimeout: 3s\n")
	p, began := s.start("run -s ab.yaml --listen 127.0.0.1:0 *.log"), time.Now()
	s.add("app.log", dated(began, "k=1 a"), dated(began, "k=2 a"))
	p.measures(`riffle_events_total{spec="ab"} 2`)
	p.signal(syscall.SIGSTOP)
	s.add("new.log", dated(began.Add(time.Millisecond), "k=1 b"))
	outlast(t, began.Add(3200*time.Millisecond))
	p.signal(syscall.SIGCONT)
	p.reports("timeout 2")
}

func TestBacklogsAreMergedByTime(t *testing.T) {
	s := newSite(t, "expect: a b\ntimeout: 5s\n")
	var asked, answered []string
	start := time.Now().Add(-48 * time.Hour)
	for i := range 30_000 {
		at := start.Add(time.Duration(i) * time.Second)
		asked = append(asked, dated(at, fmt.Sprintf("k=%d a", i)))
		if i != 20_000 {
			answered = append(answered, dated(at.Add(1500*time.Millisecond), fmt.Sprintf("k=%d b %s", i, strings.Repeat("x", 100))))
		}
	}
	// Neither a line from the future nor a date within another may take its log out of its turn.
	asked[7], answered[7] = "2090-01-01T00:00:00Z k=7 a", strings.Repeat(now("is when it will be tried again\n"), 9000)+answered[7]
	s.add("app.log", asked...)
	s.add("other.log", append(answered, now("k=end b"))...)
	s.put("riffle.yaml", "specs: [ab.yaml]\nsources: [{type: file, paths: [app.log], from: start}, {type: file, paths: [other.log], from: start}]\n")
	s.start("run -c riffle.yaml").reports("timeout 20000", "unexpected end")
	s.start("run -s ab.yaml --from start *.log").reports("timeout 20000", "unexpected end")
}

func TestReorder(t *testing.T) {
	s := newSite(t, "expect: a b\nreorder: 4s\n")
	s.put("other.log", "")
	p, at := s.start(keep+" other.log"), time.Now()
	s.add("other.log", dated(at, "k=1 b"), dated(at, "k=2 b"))
	p.measures(`riffle_held_events{spec="ab"} 2`)
	s.add("app.log", dated(at.Add(-time.Millisecond), "k=1 a"))
	p.measures(`riffle_events_total{spec="ab"} 3`)
	p.stop()

	p = s.start(keep + " other.log")
	p.reports("unexpected 2")
	s.add("app.log", dated(at.Add(-time.Hour), "k=late b"))
	p.reports("unexpected 2", "unexpected late")
	p.measures(`riffle_notices_total{reason="late",source="",spec="ab"} 1`)
}

func TestEqualTimesKeepTheirArrivalOrder(t *testing.T) {
	s := newSite(t, "expect: a b\nreorder: 4s\n")
	s.put("web.log", "")
	p, at := s.start(follow+" web.log"), time.Now()
	s.add("web.log", dated(at, "k=1 a"))
	p.measures(`riffle_events_total{spec="ab"} 1`)
	s.add("app.log", dated(at, "k=1 b"), dated(at, "k=2 b"))
	p.reports("unexpected 2")
}

func TestPositionsFollowTheirFiles(t *testing.T) {
	s := newSite(t, "expect: a b\nwarmup: 1h\n")
	s.put("other.yaml", abSpec+"expect: c c\n")
	s.put("second.log", "")
	s.put("history.log", "k=old c\nk=old a\n")
	// File times are coarse, so a file counts as new for its first 50 ms.
	outlast(t, time.Now().Add(100*time.Millisecond))
	configure := func(sources string) {
		s.put("riffle.yaml", "specs: [ab.yaml, other.yaml]\nstate_dir: state\nlisten: 127.0.0.1:0\nsources: ["+sources+"]\n")
	}
	configure("{type: file, paths: [app.log], specs: [ab]}, {type: file, paths: [second.log], specs: [ab]}")
	p := s.start("run -c riffle.yaml")
	s.add("second.log", now("k=1 a"))
	p.measures(`riffle_events_total{spec="ab"} 1`)
	p.stop()

	s.add("second.log", now("k=1 b"), now("k=2 b"))
	configure("{type: file, paths: [history.log], specs: [other]}, {type: file, paths: [app.log, second.log], specs: [ab]}")
	p = s.start("run -c riffle.yaml")
	p.reports("unexpected 2")

	// The spec joins history.log in mid-session.
	configure("{type: file, paths: [history.log], specs: [ab]}, {type: file, paths: [app.log, second.log], specs: [ab]}")
	p.reload()
	s.add("history.log", now("k=old b"), now("k=3 c"))
	p.reports("unexpected 2", "unexpected 3")
	p.stop()

	// A file that appeared during downtime is new, and is read whole.
	s.add("fresh.log", now("k=4 c"))
	configure("{type: file, paths: [history.log], specs: [ab]}, {type: file, paths: [app.log, second.log, fresh.log], specs: [ab]}")
	s.start("run -c riffle.yaml").reports("unexpected 4")
}

func TestWarmupRunsFromTheGap(t *testing.T) {
	s := newSite(t, "expect: a b\nwarmup: 4s\n")
	s.add("app.log", now("k=1 a"))
	p := s.start(follow)
	s.add("app.log", now("k=1 b"), now("k=2 c"))
	p.reports("unexpected 2")
	p.measures(`riffle_gaps_total{source="file"} 1`)
	p.stop()

	p = s.start(follow)
	outlast(t, time.Now().Add(4100*time.Millisecond))
	s.add("app.log", now("k=3 b"))
	p.reports("unexpected 3")
}

func TestPermissionErrorClears(t *testing.T) {
	s := newSite(t, "expect: a b\ntimeout: 3s\n")
	if os.Geteuid() == 0 {
		s.wrapper = []string{sourcetest.Need(t, "setpriv"), "--bounding-set=-dac_override,-dac_read_search"}
	}
	const keep = keep + " other.log"
	p, began := s.start(keep), time.Now()
	s.add("app.log", dated(began, "k=1 a"))
	p.measures(`riffle_events_total{spec="ab"} 1`)
	p.stop()
	s.add("app.log", dated(began, "k=1 b"), now("k=2 b"))
	must(t, os.Chmod(s.path("app.log"), 0))
	p = s.start(keep)
	p.said("cannot read.*permission denied")
	p.measures(`riffle_source_up{source="file"} 0`)
	outlast(t, began.Add(3200*time.Millisecond))
	s.add("other.log", now("k=3 a"), now("k=3 b"))
	outlast(t, time.Now().Add(1500*time.Millisecond)) // by when it would have been found and judged
	must(t, os.Chmod(s.path("app.log"), 0o644))
	p.reports("unexpected 2")
}

func TestOneFailingSourceStopsNoOther(t *testing.T) {
	s := newSite(t, "expect: a b\ntimeout: 100ms\n")
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()
	broken := fmt.Sprintf("{type: syslog, listen: 'tcp://%s'}, {type: exec, command: [./missing]}", taken.Addr())
	s.put("riffle.yaml", "specs: [ab.yaml]\nsources: ["+broken+"]\n")
	s.finish("run -c riffle.yaml", 2).said("no source could be opened")

	s.put("riffle.yaml", "specs: [ab.yaml]\nlisten: 127.0.0.1:0\nsources: [{type: file, paths: [app.log]}, {type: exec, name: brief, command: ['true']}, "+broken+"]\n")
	p := s.start("run -c riffle.yaml")
	s.add("app.log", now("k=1 a"))
	p.reports("timeout 1")
	p.measures(`riffle_gaps_total{source="brief"} 1`)
	must(t, taken.Close())
	p.measures(`riffle_source_up{source="syslog"} 1`)
	conn, err := net.Dial("tcp", taken.Addr().String())
	must(t, err)
	defer conn.Close()
	fmt.Fprint(conn, "<13>app: k=2 b\n<13>riffle[1]: ", p.stdout.String(), "<13>app: k=3 b\n")
	p.reports("timeout 1", "unexpected 2", "unexpected 3")
	p.measures(`riffle_notices_total{reason="own_output"`)
}

func TestNotifiesSystemd(t *testing.T) {
	s := newSite(t, "expect: a b\n")
	name := fmt.Sprint("@riffle-test-", os.Getpid())
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: name})
	must(t, err)
	defer socket.Close()
	var heard transcript
	go func() { _, _ = io.Copy(&heard, socket) }() // until the socket is closed
	s.env = []string{"NOTIFY_SOCKET=" + name, "WATCHDOG_USEC=300000"}
	p := s.start(follow)
	hears := func(text string) { eventually(t, text, func() bool { return strings.Contains(heard.String(), text) }) }
	hears("READY=1")
	s.add("app.log", "k=1 a", "k=2 b")
	hears("WATCHDOG=1\nSTATUS=2 lines, 2 events, 1 pending key, 1 violation")
	p.reload()
	hears("RELOADING=1")
	eventually(t, "ready again", func() bool { return strings.Count(heard.String(), "READY=1") == 2 })
	p.stop()
	hears("STOPPING=1")
}

func TestSyslogSendersInTwoZonesAcrossAKill(t *testing.T) {
	s, address := newSite(t, "expect: a b\ntimeout: 3s\ntime: {zone: UTC}\n"), freeAddress(t)
	s.put("riffle.yaml", "state_dir: state\nlisten: 127.0.0.1:0\nspecs: [ab.yaml]\nsources: [{type: syslog, listen: 'tcp://"+address+"'}]\n")
	send := func(hours time.Duration, text string) {
		conn, err := net.Dial("tcp", address)
		must(t, err)
		defer conn.Close()
		fmt.Fprintf(conn, "<30>%s host app: %s\n", time.Now().UTC().Add(hours*time.Hour).Format(time.Stamp), text)
	}
	p, began := s.start("run -c riffle.yaml"), time.Now()
	send(-2, "k=west a")
	p.measures(`riffle_notices_total{reason="clock_offset"`)
	p.saved()
	p.kill()
	p = s.start("run -c riffle.yaml")
	send(0, "k=east a")
	p.measures(`riffle_pending_keys{spec="ab"}`)
	p.await("a timeout", func() bool { return len(p.violations()) > 0 })
	if waited := time.Since(began); waited < 2900*time.Millisecond {
		t.Error("it fired early, after", waited)
	}
	p.reports("timeout west", "timeout east")
}
