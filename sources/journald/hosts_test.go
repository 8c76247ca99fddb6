//go:build linux

package journald

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"riffle/sources"
	"riffle/sources/sourcetest"
)

func TestContractWithSeveralHosts(t *testing.T) {
	t.Parallel()
	sourcetest.Contract(t, func(t *testing.T) sourcetest.Subject {
		j := newJournal(t)
		j.on(2).add("MESSAGE=hello")
		return sourcetest.Subject{Type: "journald", Options: j.options(), Write: j.write, Resumes: true}
	})
}

func TestRebootIsNoGap(t *testing.T) {
	t.Parallel()
	j := newJournal(t)
	r := j.start(fromStart(), nil)
	j.write("first boot")
	j.boot++
	j.write("second boot")
	j.expect(r, "first boot", "second boot")
	saved, _ := r.Stop()

	j.boot++
	j.lag = time.Hour
	r = j.start(fromStart(), saved)
	j.write("third boot, with the clock behind")
	j.expect(r, "third boot, with the clock behind")
}

func TestLateHosts(t *testing.T) {
	t.Parallel()
	j := newJournal(t)
	r := j.start(fromStart(), nil)
	j.on(1).write("a1")
	j.expect(r, "a1")

	j.lag = time.Minute
	j.on(2).write("b1")
	j.expect(r, "a1", "b1")
	j.write("b2")
	j.lag = 0
	j.on(1).write("a2")
	j.on(0).write("no host")
	j.expect(r, "a1", "a2", "b1", "b2", "no host")
	saved, record := r.Stop()
	for _, line := range record.Lines {
		if line.Name != "journal" {
			t.Errorf("%q comes from %q", line.Text, line.Name)
		}
	}

	j.on(1).write("a3")
	j.lag = time.Minute
	j.on(2).write("b3")
	j.on(3).write("c1")
	j.expect(j.start(fromStart(), saved), "a3", "b3", "c1")
}

func TestHostsBeyondTheLimitAreRead(t *testing.T) {
	t.Parallel()
	j := newJournal(t)
	var want []string
	for j.machine = 1; j.machine <= maxHosts+2; j.machine++ {
		want = append(want, fmt.Sprint("host ", j.machine))
		j.write(want[len(want)-1])
	}
	r := j.start(fromStart(), nil)
	j.expect(r, want...)
	saved, _ := r.Stop()
	if len(saved.Positions) != maxHosts+1 {
		t.Errorf("there are %d streams", len(saved.Positions))
	}
	j.write("one more")
	j.expect(j.start(fromStart(), saved), "one more")
}

func TestAnotherHostsProcessIsNotRiffle(t *testing.T) {
	t.Parallel()
	j := newJournal(t)
	j.add("SYSLOG_IDENTIFIER=app\x01_TRANSPORT=stdout\x01MESSAGE=kept\x01_PID=" + ownPID)
	j.expect(j.start(fromStart(), nil), "kept")
}

// The fixtures have places for the cursor and time of an entry of the test's journal.
func TestStoredPositions(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		fixture     string
		otherHostIs int
	}{{"position-v1.json", 1}, {"position-v1.json", 2}, {"position-v2.json", 2}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			j := newJournal(t)
			j.on(c.otherHostIs).write("other's old")
			j.on(1).write("old")
			last, err := journalctl{directory: j.dir}.lastWriter(t.Context(), []string{"MESSAGE=old"})
			if err != nil {
				t.Fatal(err)
			}
			fixture, err := os.ReadFile("testdata/" + c.fixture)
			if err != nil {
				t.Fatal(err)
			}
			stored := strings.NewReplacer("CURSOR", last.first("__CURSOR"), "MICROS", last.first("__REALTIME_TIMESTAMP")).Replace(string(fixture))
			j.on(c.otherHostIs).write("other's new")
			j.on(1).write("new")
			r := j.start(j.options(), &sources.Saved{Positions: map[string][]byte{"journal": []byte(stored)}})
			j.write("live")
			j.expect(r, "other's new", "new", "live")
		})
	}
}
