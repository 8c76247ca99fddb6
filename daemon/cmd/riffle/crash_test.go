//go:build linux

package main

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/violation"
	"riffle/sources/sourcetest"
)

var (
	kills = flag.Int("kills", 24, "how many times TestCrashes kills the daemon")
	seed  = flag.Uint64("seed", 1, "the first seed of TestCrashes")
)

func essence(v violation.Violation) string {
	return fmt.Sprint(v.Kind, v.Key, v.Event, v.Expected, v.At, v.Text, len(v.Trace))
}

// checked returns the essence of what check finds in a log.
func (s *site) checked(log string) map[string]bool {
	s.put("all.txt", log)
	found := map[string]bool{}
	for _, v := range s.finish("check --json -s ab.yaml all.txt", 1).violations() {
		found[essence(v)] = true
	}
	return found
}

// agree compares what daemons reported with check on all the traffic, and returns the violations and repeats.
func (s *site) agree(all string, daemons []*process) (violations, repeats int) {
	s.Helper()
	want, got := s.checked(all), map[string]string{}
	ids := map[string]bool{}
	for _, p := range daemons {
		for _, v := range p.violations() {
			if id, repeated := got[essence(v)]; !want[essence(v)] {
				s.Fatal("a false alarm:", essence(v))
			} else if repeated && id != v.ID || !repeated && ids[v.ID] {
				s.Fatalf("%s has the id %s, and had %q", essence(v), v.ID, id)
			} else if repeated {
				repeats++
			}
			got[essence(v)], ids[v.ID] = v.ID, true
		}
	}
	for _, missed := range slices.Sorted(maps.Keys(want)) {
		if got[missed] == "" {
			s.Fatalf("%d of %d violations were missed, such as %s", len(want)-len(got), len(want), missed)
		}
	}
	return len(want), repeats
}

func (p *process) reportsTheEnd() {
	p.Helper()
	p.await("the last violation", func() bool { return strings.Contains(p.stdout.String(), `"k":"end"`) })
}

// rotator writes a log, and rotates it in one of the usual ways.
type rotator struct {
	*site
	*rand.Rand
	log string
	// lines makes up about that many.
	lines         func(n int) string
	writer        *os.File
	copies, dates bool
	older         []string // the rotated files' extensions, newest first
}

func (r *rotator) open() {
	var err error
	r.writer, err = os.OpenFile(r.path(r.log), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	must(r, err)
}

// write cuts the text at a random byte, so that the daemon meets half-written lines.
func (r *rotator) write(text string) {
	cut := r.IntN(len(text) + 1)
	for _, part := range []string{text[:cut], text[cut:]} {
		_, err := r.writer.WriteString(part)
		must(r, err)
	}
}

func (r *rotator) name(age int) string {
	if r.dates {
		return r.log + "-" + time.Date(2020, 1, len(r.older)-age, 0, 0, 0, 0, time.UTC).Format("20060102")
	}
	return fmt.Sprint(r.log, ".", age+1)
}

func (r *rotator) rotate() {
	for age, extension := range slices.Backward(r.older) {
		if !r.dates {
			must(r, os.Rename(r.path(r.name(age)+extension), r.path(r.name(age+1)+extension)))
		}
	}
	r.older = slices.Insert(r.older, 0, "")
	if r.copies {
		must(r, os.WriteFile(r.path(r.name(0)), []byte(r.read(r.log)), 0o644))
		must(r, r.writer.Truncate(0))
	} else {
		must(r, os.Rename(r.path(r.log), r.path(r.name(0))))
		must(r, os.WriteFile(r.path(r.log), nil, 0o644))
		r.write(r.lines(r.IntN(5))) // the writer has yet to hear of it
		must(r, r.writer.Close())
		r.open()
	}
	if age := r.IntN(3); age < len(r.older) && r.older[age] == "" {
		format := r.IntN(2)
		r.older[age] = []string{".gz", ".zst"}[format]
		must(r, os.WriteFile(r.path(r.name(age)+r.older[age]), compressed([]string{"gzip", "zstd"}[format], []byte(r.read(r.name(age)))), 0o644))
		must(r, os.Remove(r.path(r.name(age))))
	}
}

// work writes and rotates logs for a while.
func work(logs []*rotator, length time.Duration) {
	for end, pace := time.Now().Add(length), time.Tick(2*time.Millisecond); ; <-pace {
		r := logs[logs[0].IntN(len(logs))]
		r.write(r.lines(r.IntN(60)))
		if r.IntN(100) == 0 || length == 0 && r.IntN(2) == 0 {
			r.rotate()
		}
		if time.Now().After(end) {
			return
		}
	}
}

// crash kills the daemon again and again while logs are written, and returns all its processes. The last still runs.
func crash(logs []*rotator, command string, kills int, mayRest bool) []*process {
	r := logs[0]
	daemons := []*process{r.start(command)}
	for killed := 0; killed < kills; daemons = append(daemons, r.launch(command)) {
		// A third of the runs last beyond their first checkpoint, and some end before they are ready.
		p := daemons[len(daemons)-1]
		work(logs, time.Duration(r.IntN([]int{30, 300, 2500}[r.IntN(3)]))*time.Millisecond)
		if mayRest && r.IntN(8) == 0 {
			outlast(r, time.Now().Add(time.Duration(r.IntN(4500))*time.Millisecond)) // only the wall clock fires deadlines now
		}
		if r.IntN(8) == 0 {
			p.said(`"msg":"ready"`)
			p.stop()
		} else {
			p.kill()
			killed++
		}
		for range r.IntN(4) {
			work(logs, 0)
		}
	}
	return daemons
}

// crashReplay has one log, whose own time fires the deadlines.
func crashReplay(t *testing.T, seed uint64, kills int) {
	g := newTraffic(seed)
	r := &rotator{site: newSite(t, trafficSpec), Rand: g.Rand, log: "app.log", lines: g.lines, copies: seed&2 != 0, dates: seed&4 != 0}
	r.open()
	daemons := crash([]*rotator{r}, "run -s ab.yaml --state-dir state "+[]string{"app.log", "app.log*"}[r.IntN(2)], kills, false)
	r.write(g.last())
	daemons[len(daemons)-1].reportsTheEnd()
	violations, repeats := r.agree(g.all.String(), daemons)
	t.Logf("kills=%d rotations=%d lines=%d violations=%d repeats=%d", kills, len(r.older), strings.Count(g.all.String(), "\n"), violations, repeats)
}

// crashLive has keys that span three logs of the present, and deadlines that pass by the wall clock.
func crashLive(t *testing.T, seed uint64, kills int) {
	s, g := newSite(t, liveSpec), newLiveTraffic(seed, 3)
	var logs []*rotator
	for i, name := range []string{"app.log", "db.log", "web.log"} {
		r := &rotator{site: s, Rand: g.Rand, log: name, lines: g.linesOf(i), copies: g.IntN(2) == 0, dates: g.IntN(2) == 0}
		r.open()
		logs = append(logs, r)
	}
	daemons := crash(logs, "run -s ab.yaml --state-dir state "+[]string{"*.log", "*.log*"}[g.IntN(2)], kills, true)
	all := g.all.String() + dated(time.Now().Add(time.Hour), "idle\n")
	s.awaitAll(all, daemons)
	violations, repeats := s.agree(all, daemons)
	rotations := len(logs[0].older) + len(logs[1].older) + len(logs[2].older)
	t.Logf("kills=%d rotations=%d lines=%d violations=%d repeats=%d", kills, rotations, strings.Count(all, "\n")-1, violations, repeats)
}

// crashBuffered has one log whose writers flush in turn. It must give the verdicts of the same lines in the order of their times.
func crashBuffered(t *testing.T, seed uint64, kills int) {
	g := newBufferedTraffic(seed)
	r := &rotator{site: newSite(t, bufferedSpec), Rand: g.Rand, log: "app.log", lines: g.flushed, copies: seed&2 != 0, dates: seed&4 != 0}
	r.open()
	daemons := crash([]*rotator{r}, "run -s ab.yaml --state-dir state "+[]string{"app.log", "app.log*"}[r.IntN(2)], kills, false)
	r.write(g.rest())
	tidy := g.all.String()
	r.awaitAll(tidy, daemons)
	violations, repeats := r.agree(tidy, daemons)
	t.Logf("kills=%d rotations=%d lines=%d violations=%d repeats=%d", kills, len(r.older), strings.Count(tidy, "\n"), violations, repeats)
}

// awaitAll waits until the daemons have reported all that check finds in the traffic. The last of them still runs.
func (s *site) awaitAll(all string, daemons []*process) {
	s.Helper()
	missing, last := s.checked(all), daemons[len(daemons)-1]
	for _, p := range daemons {
		for _, v := range p.violations() {
			delete(missing, essence(v))
		}
	}
	s.Cleanup(func() {
		if len(missing) > 0 {
			s.Logf("%d violations were not reported, such as %q", len(missing), slices.Sorted(maps.Keys(missing))[:min(5, len(missing))])
		}
	})
	last.await("the last timeouts", func() bool {
		for _, v := range last.violations() {
			delete(missing, essence(v))
		}
		return len(missing) == 0
	})
}

func TestCrashes(t *testing.T) {
	t.Parallel()
	const most = 25 // for each history, to keep its rotated files few
	histories := []func(t *testing.T, seed uint64, kills int){crashBuffered, crashReplay, crashLive}
	each := min(most, max(1, *kills/4))
	for round := range uint64((*kills + each - 1) / each) {
		seed := *seed + round
		history := histories[seed%uint64(len(histories))]
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) { history(t, seed, each) })
	}
}

func TestLogrotate(t *testing.T) {
	t.Parallel()
	logrotate := sourcetest.Need(t, "logrotate")
	const elsewhere = "\nolddir old\ncreateolddir"
	for name, c := range map[string]struct{ settings, args string }{
		"create":                 {"create\ncompress\ndelaycompress", keep},
		"copytruncate":           {"copytruncate\ncompress", keep},
		"create in olddir":       {"create\ncompress\ndelaycompress" + elsewhere, keep + " **/app.log*"},
		"copytruncate in olddir": {"copytruncate\ncompress" + elsewhere, "run -c riffle.yaml"},
	} {
		t.Run(name, func(t *testing.T) {
			g := newTraffic(7)
			r := &rotator{site: newSite(t, trafficSpec), Rand: g.Rand, log: "app.log", lines: g.lines}
			r.put("logrotate.conf", fmt.Sprintf("%s {\nrotate 100\n%s\n}\n", r.path(r.log), c.settings))
			r.put("riffle.yaml", "state_dir: state\nspecs: [ab.yaml]\nsources: [{type: file, paths: [app.log], olddir: old, from: start}]\n")
			r.open()
			daemons := []*process{r.start(c.args)}
			for round := range 12 {
				r.write(r.lines(2000))
				if out, err := exec.Command(logrotate, "-f", "-s", r.path("status"), r.path("logrotate.conf")).CombinedOutput(); err != nil {
					t.Fatalf("%v: %s", err, out)
				}
				r.write(r.lines(50))
				must(t, r.writer.Close())
				r.open()
				switch round {
				case 4:
					daemons[0].stop()
				case 7:
					daemons = append(daemons, r.start(c.args))
				}
			}
			r.write(g.last())
			daemons[1].reportsTheEnd()
			if _, repeats := r.agree(g.all.String(), daemons); repeats > 0 {
				t.Errorf("%d violations were repeated after a clean stop", repeats)
			}
		})
	}
}
