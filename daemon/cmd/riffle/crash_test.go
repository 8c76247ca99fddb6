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

const trafficSpec = "expect: a (b || c)\ntimeout: 20s\n"

// traffic makes up lines of overlapping keys, a few of which skip a step or stop short.
type traffic struct {
	*rand.Rand
	clock, wall time.Time
	keys        int
	open        []string // each a key, a space and the events still to come
	all         strings.Builder
}

func newTraffic(seed uint64) *traffic {
	return &traffic{Rand: rand.New(rand.NewPCG(seed, 1)), clock: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), wall: time.Now()}
}

func (g *traffic) line() string {
	if len(g.open) < 30 {
		g.keys++
		events := []string{"abc", "acb"}[g.IntN(2)]
		if g.IntN(20) == 0 {
			events = []string{"ab", "bc", "abbc", "a"}[g.IntN(4)]
		}
		g.open = append(g.open, fmt.Sprint(g.keys, " ", events))
	}
	at := g.IntN(len(g.open))
	key, events, _ := strings.Cut(g.open[at], " ")
	if g.open[at] = key + " " + events[1:]; len(events) == 1 {
		g.open = slices.Delete(g.open, at, at+1)
	}
	return g.emit("k=" + key + " " + events[:1])
}

func (g *traffic) emit(text string) string {
	// The log's time always runs well ahead of the wall clock, so only the log decides on timeouts.
	g.clock, g.wall = g.clock.Add(time.Duration(1+g.IntN(100))*time.Millisecond+2*time.Since(g.wall).Truncate(time.Millisecond)), time.Now()
	line := dated(g.clock, text) + "\n"
	g.all.WriteString(line)
	return line
}

func (g *traffic) lines(n int) string {
	var text strings.Builder
	for range n {
		text.WriteString(g.line())
	}
	return text.String()
}

// last passes all deadlines, and ends with a violation.
func (g *traffic) last() string {
	g.clock = g.clock.Add(time.Hour)
	return g.emit("k=end b")
}

func essence(v violation.Violation) string {
	return fmt.Sprint(v.Kind, v.Key, v.Event, v.Expected, v.At, v.Text, len(v.Trace))
}

// agree compares what daemons reported with check on all the traffic, and returns the violations and repeats.
func (s *site) agree(g *traffic, daemons []*process) (violations, repeats int) {
	s.Helper()
	s.put("all.txt", g.all.String())
	want, got := map[string]bool{}, map[string]string{}
	for _, v := range s.finish("check --json -s ab.yaml all.txt", 1).violations() {
		want[essence(v)] = true
	}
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

// rotator rotates app.log in one of the usual ways.
type rotator struct {
	*site
	*traffic
	writer        *os.File
	copies, dates bool
	older         []string // the rotated files' extensions, newest first
}

func (r *rotator) open() {
	var err error
	r.writer, err = os.OpenFile(r.path("app.log"), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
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
		return "app.log-" + time.Date(2020, 1, len(r.older)-age, 0, 0, 0, 0, time.UTC).Format("20060102")
	}
	return fmt.Sprint("app.log.", age+1)
}

func (r *rotator) rotate() {
	for age, extension := range slices.Backward(r.older) {
		if !r.dates {
			must(r, os.Rename(r.path(r.name(age)+extension), r.path(r.name(age+1)+extension)))
		}
	}
	if r.older = slices.Insert(r.older, 0, ""); r.copies {
		must(r, os.WriteFile(r.path(r.name(0)), []byte(r.read("app.log")), 0o644))
		must(r, r.writer.Truncate(0))
	} else {
		must(r, os.Rename(r.path("app.log"), r.path(r.name(0))))
		must(r, os.WriteFile(r.path("app.log"), nil, 0o644))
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

// work writes and rotates for a while.
func (r *rotator) work(length time.Duration) {
	for end, pace := time.Now().Add(length), time.Tick(2*time.Millisecond); ; <-pace {
		if r.write(r.lines(r.IntN(60))); r.IntN(100) == 0 || length == 0 && r.IntN(2) == 0 {
			r.rotate()
		}
		if time.Now().After(end) {
			return
		}
	}
}

func TestCrashes(t *testing.T) {
	const most = 25 // for each history, to keep its rotated files few
	each := min(most, max(1, *kills/4))
	for round := range uint64((*kills + each - 1) / each) {
		t.Run(fmt.Sprint("seed", *seed+round), func(t *testing.T) {
			r := &rotator{site: newSite(t, trafficSpec), traffic: newTraffic(*seed + round), copies: round&1 != 0, dates: round&2 != 0}
			r.open()
			command := "run -s ab.yaml --state-dir state " + []string{"app.log", "app.log*"}[r.IntN(2)]
			daemons := []*process{r.start(command)}
			for killed := 0; killed < each; daemons = append(daemons, r.launch(command)) {
				// A third of the runs last beyond their first checkpoint, and some end before they are ready.
				p := daemons[len(daemons)-1]
				if r.work(time.Duration(r.IntN([]int{30, 300, 2500}[r.IntN(3)])) * time.Millisecond); r.IntN(8) == 0 {
					p.said(`"msg":"ready"`)
					p.stop()
				} else {
					p.kill()
					killed++
				}
				for range r.IntN(4) {
					r.work(0)
				}
			}
			r.write(r.last())
			daemons[len(daemons)-1].reportsTheEnd()
			violations, repeats := r.agree(r.traffic, daemons)
			t.Logf("kills=%d rotations=%d lines=%d violations=%d repeats=%d", each, len(r.older), strings.Count(r.all.String(), "\n"), violations, repeats)
		})
	}
}

func TestLogrotate(t *testing.T) {
	logrotate := sourcetest.Need(t, "logrotate")
	const elsewhere = "\nolddir old\ncreateolddir"
	for name, c := range map[string]struct{ settings, args string }{
		"create":                 {"create\ncompress\ndelaycompress", keep},
		"copytruncate":           {"copytruncate\ncompress", keep},
		"create in olddir":       {"create\ncompress\ndelaycompress" + elsewhere, keep + " **/app.log*"},
		"copytruncate in olddir": {"copytruncate\ncompress" + elsewhere, "run -c riffle.yaml"},
	} {
		t.Run(name, func(t *testing.T) {
			r := &rotator{site: newSite(t, trafficSpec), traffic: newTraffic(7)}
			r.put("logrotate.conf", fmt.Sprintf("%s {\nrotate 100\n%s\n}\n", r.path("app.log"), c.settings))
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
			r.write(r.last())
			daemons[1].reportsTheEnd()
			if _, repeats := r.agree(r.traffic, daemons); repeats > 0 {
				t.Errorf("%d violations were repeated after a clean stop", repeats)
			}
		})
	}
}
