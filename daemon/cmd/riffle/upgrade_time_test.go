//go:build linux

package main

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"
)

// upgradeTimeout leaves time to replace a process while its keys wait.
const upgradeTimeout = 10 * time.Second

var upgradeSpec = fmt.Sprintf("expect: a b\ntimeout: %s\n", upgradeTimeout)

// inFlight is the truth about keys that wait while Riffle is upgraded.
type inFlight struct {
	*site
	// judges are all the processes that have judged the keys.
	judges []*process
	// asked is just before each key's request was written.
	asked map[string]time.Time
	// stuck keys get no answer, and inTime ones got theirs well before the deadline.
	stuck  []string
	inTime map[string]bool
}

func newInFlight(s *site) *inFlight {
	return &inFlight{site: s, asked: map[string]time.Time{}, inTime: map[string]bool{}}
}

// ask writes a key's request, dated by a clock that is off by that much.
func (f *inFlight) ask(log, key string, off time.Duration) {
	f.asked[key] = time.Now()
	f.add(log, dated(f.asked[key].Add(off), "k="+key+" a"))
}

func (f *inFlight) askInVain(log, key string, off time.Duration) {
	f.ask(log, key, off)
	f.stuck = append(f.stuck, key)
}

// answer may come too late on a busy machine. The key may then time out, or not.
func (f *inFlight) answer(log, key string, off time.Duration) {
	f.add(log, dated(time.Now().Add(off), "k="+key+" b"))
	f.inTime[key] = time.Since(f.asked[key]) < upgradeTimeout-2*time.Second
}

// timedOut returns the keys that have been reported so far. It fails at one that is early or false.
func (f *inFlight) timedOut() map[string]bool {
	f.Helper()
	// A line's place on a wrong clock is known only as well as its arrival.
	const precision = time.Second
	keys := map[string]bool{}
	for _, p := range f.judges {
		for _, v := range p.violations() {
			key := v.Key["k"]
			if v.Kind != "timeout" || f.inTime[key] {
				f.Fatal("a false alarm:", v.Reason)
			}
			if waited := time.Since(f.asked[key]); waited < upgradeTimeout-precision {
				f.Fatalf("the key %s timed out within %s", key, waited)
			}
			keys[key] = true
		}
	}
	return keys
}

// awaitTimeouts waits until every stuck key has timed out.
func (f *inFlight) awaitTimeouts() {
	f.Helper()
	for _, key := range f.stuck {
		eventually(f, "the timeout of "+key, func() bool { return f.timedOut()[key] })
	}
}

// knows waits until a key has been judged.
func (p *process) knows(key string) {
	p.Helper()
	p.await("the key "+key, func() bool {
		code, body := p.get("/api/v1/key?spec=ab&key=" + key)
		return code == http.StatusOK && strings.Contains(body, `"deadline"`) || strings.Contains(p.stdout.String(), `"k":"`+key+`"`)
	})
}

// clocks are what one log's clocks are off by: that of its first keys, that of its second, and that of the lines after them.
type clocks struct{ first, second, after time.Duration }

var wrongClocks = map[string]clocks{
	"a zone ahead":    {second: 2 * time.Hour},
	"a zone behind":   {second: -2 * time.Hour},
	"set back":        {second: -time.Hour, after: -time.Hour},
	"steadily ahead":  {2 * time.Hour, 2 * time.Hour, 2 * time.Hour},
	"steadily behind": {-2 * time.Hour, -2 * time.Hour, -2 * time.Hour},
}

// storeClocks has the second release store an open and a stuck key on each of two clocks.
func (f *inFlight) storeClocks(c clocks) {
	released := f.startRelease(secondRelease, keep)
	f.judges = append(f.judges, released)
	f.ask("app.log", "open1", c.first)
	f.askInVain("app.log", "stuck1", c.first)
	released.knows("stuck1")
	f.ask("app.log", "open2", c.second)
	f.askInVain("app.log", "stuck2", c.second)
	f.add("app.log", dated(time.Now().Add(c.after), "idle"))
	released.knows("stuck2")
	released.stop()
}

func TestStoredClocksKeepTheirDeadlinesInASilentLog(t *testing.T) {
	needRelease(t, secondRelease)
	sideBySide(t, upgradeSpec, wrongClocks, func(s *site, c clocks) {
		f := newInFlight(s)
		f.storeClocks(c)
		f.stuck = append(f.stuck, "open1", "open2")
		f.judges = append(f.judges, s.start(keep))
		f.awaitTimeouts()
	})
}

func TestStoredClocksKeepTheirDeadlinesInALogThatGoesOn(t *testing.T) {
	needRelease(t, secondRelease)
	sideBySide(t, upgradeSpec, wrongClocks, func(s *site, c clocks) {
		f := newInFlight(s)
		f.storeClocks(c)
		f.judges = append(f.judges, s.start(keep))
		f.answer("app.log", "open2", c.second)
		f.answer("app.log", "open1", c.after)
		f.askInVain("app.log", "stuck3", c.after)
		f.awaitTimeouts()
	})
}

// rollout is the order in which a fleet's members are replaced, and how slow the west's log is.
type rollout struct {
	order string
	slow  time.Duration
}

// Each member is replaced while both logs have a stuck key, and one that is answered afterwards.
func TestFleetWithASlowLogIsUpgradedWithKeysInFlight(t *testing.T) {
	needRelease(t, secondRelease)
	rollouts := map[string]rollout{
		"forwarders first, hours slow":   {"west east worker", 2 * time.Hour},
		"forwarders first, seconds slow": {"west east worker", 4 * time.Second},
		"worker first, hours slow":       {"worker east west", 2 * time.Hour},
		"worker first, seconds slow":     {"worker east west", 4 * time.Second},
	}
	sideBySide(t, upgradeSpec, rollouts, func(s *site, r rollout) {
		c := newCluster(s, 1, nil)
		c.configure("partitions: 2", "east", "west")
		offsets := map[string]time.Duration{"east": 0, "west": -r.slow}
		members := map[string]*process{"worker": c.startRelease(secondRelease, "work -c work.yaml")}
		for host := range offsets {
			c.put(host+".log", "")
			members[host] = c.startRelease(secondRelease, "forward -c "+host+".yaml")
			members["worker"].measures(`riffle_source_up{source="` + host + `"} 1`)
		}
		f := newInFlight(s)
		f.judges = append(f.judges, members["worker"])

		for step, member := range strings.Fields(r.order) {
			for host, off := range offsets {
				f.ask(host+".log", fmt.Sprint(host, step, "open"), off)
				f.askInVain(host+".log", fmt.Sprint(host, step, "stuck"), off)
			}
			members["worker"].knows(fmt.Sprint("west", step, "stuck"))
			members[member].stop()
			if member == "worker" {
				members[member] = c.work()
				f.judges = append(f.judges, members[member])
				c.shares(2, members[member])
			} else {
				members[member] = c.forward(member)
			}
			for host, off := range offsets {
				f.answer(host+".log", fmt.Sprint(host, step, "open"), off)
			}
			f.timedOut()
		}
		// These time out after the last deadline that an answer had to meet.
		for host, off := range offsets {
			f.askInVain(host+".log", host+"last", off)
		}
		f.awaitTimeouts()
	})
}
