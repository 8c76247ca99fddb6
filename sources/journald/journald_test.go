//go:build linux

package journald

import (
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"riffle/sources"
	"riffle/sources/sourcetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// journal is real journal files, which systemd-journal-remote can write without privileges.
type journal struct {
	*testing.T
	dir, file, writer string
	// machine, boot and lag are those of the next entries. The machine may be zero, for none.
	machine, boot int
	lag           time.Duration
	last          int64
}

func newJournal(t *testing.T) *journal {
	sourcetest.Need(t, "journalctl")
	j := &journal{T: t, dir: t.TempDir(), file: "a.journal", machine: 1, boot: 1, writer: sourcetest.Need(t, "systemd-journal-remote")}
	j.add("SYSLOG_IDENTIFIER=other\x01MESSAGE=first")
	return j
}

// add writes entries, whose fields are parted by \x01.
func (j *journal) add(entries ...string) {
	var export []byte
	for _, entry := range entries {
		j.last = max(j.last+1, time.Now().UnixMicro())
		export = fmt.Appendf(export, "__REALTIME_TIMESTAMP=%d\n__MONOTONIC_TIMESTAMP=%d\n", j.last-j.lag.Microseconds(), j.last)
		export = fmt.Appendf(export, "_BOOT_ID=%016d%016d\n_HOSTNAME=web1\n", j.machine, j.boot)
		if j.machine != 0 {
			export = fmt.Appendf(export, "_MACHINE_ID=%032d\n", j.machine)
		}
		for field := range strings.SplitSeq(entry, "\x01") {
			name, value, _ := strings.Cut(field, "=")
			export = append(binary.LittleEndian.AppendUint64(append(export, name+"\n"...), uint64(len(value))), value+"\n"...)
		}
		export = append(export, '\n')
	}
	cmd := exec.Command(j.writer, "--split-mode=none", "-o", filepath.Join(j.dir, j.file), "-")
	cmd.Stdin = strings.NewReader(string(export))
	if out, err := cmd.CombinedOutput(); err != nil {
		j.Fatalf("%v: %s", err, out)
	}
}

func (j *journal) options() sourcetest.Options {
	return sourcetest.Options{"directory": {j.dir}, "identifiers": {"app"}}
}

// Entries that the filter leaves out come between, for that is what makes journalctl skip others.
func (j *journal) write(messages ...string) {
	var entries []string
	for _, message := range messages {
		entries = append(entries, "SYSLOG_IDENTIFIER=app\x01_PID=7\x01MESSAGE="+message, "SYSLOG_IDENTIFIER=other\x01MESSAGE=no")
	}
	j.add(entries...)
}

// on makes the next entries those of a host, in a file of its own.
func (j *journal) on(machine int) *journal {
	j.machine = machine
	j.file = fmt.Sprintf("remote-%d.journal", machine)
	return j
}

func (j *journal) start(options sourcetest.Options, saved *sources.Saved) *sourcetest.Recorder {
	options["directory"] = []string{j.dir}
	r := sourcetest.Start(j, sourcetest.New(j, "journald", options), saved)
	r.Settle(0)
	return r
}

func messagesOf(record sourcetest.Record) []string {
	var messages []string
	for _, line := range record.Lines {
		messages = append(messages, line.Fields["message"])
	}
	return messages
}

// expect waits for the messages, in any order, and wants no other and no gap.
func (j *journal) expect(r *sourcetest.Recorder, want ...string) {
	j.Helper()
	record := r.Settle(len(want))
	got := slices.Sorted(slices.Values(messagesOf(record)))
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) || len(record.Gaps) > 0 {
		j.Fatalf("got %q with the gaps %q, want %q", got, record.Gaps, want)
	}
}

func fromStart() sourcetest.Options {
	return sourcetest.Options{"from": {"start"}, "identifiers": {"app"}}
}

func TestContract(t *testing.T) {
	t.Parallel()
	sourcetest.Contract(t, func(t *testing.T) sourcetest.Subject {
		j := newJournal(t)
		return sourcetest.Subject{Type: "journald", Options: j.options(), Write: j.write, Resumes: true}
	})
}

func TestFields(t *testing.T) {
	t.Parallel()
	j := newJournal(t)
	large := strings.Repeat("x", 10_000)
	j.add("SYSLOG_IDENTIFIER=app\x01SYSLOG_PID=7\x01_PID=8\x01PRIORITY=3\x01_SYSTEMD_UNIT=app.service\x01TAG=one\x01TAG=\xff\x01LARGE=" + large + "\x01MESSAGE=a\xff\nb\x1b[0m")
	options := j.options()
	options["from"] = []string{"start"}
	got := sourcetest.Start(t, sourcetest.New(t, "journald", options), nil).Settle(1).Lines[0]
	if want := time.UnixMicro(j.last).Format("2006-01-02T15:04:05.000000-07:00") + " web1 app[7]: a\xff\nb"; got.Text != want {
		t.Errorf("got %q, want %q", got.Text, want)
	}
	if f := got.Fields; f["TAG"] != "one" || f["unit"] != "app.service" || f["severity"] != "err" || f["_PID"] != "8" || f["LARGE"] != large {
		t.Errorf("fields: %.40q", f)
	}
}

func TestVacuumIsAGap(t *testing.T) {
	t.Parallel()
	j := newJournal(t)
	r := sourcetest.Start(t, sourcetest.New(t, "journald", j.options()), nil)
	r.Settle(0)
	j.write("read")
	r.Settle(1)
	saved, _ := r.Stop()
	if err := os.Remove(filepath.Join(j.dir, j.file)); err != nil {
		t.Fatal(err)
	}
	j.file = "b.journal"
	j.write("next")
	if record := sourcetest.Start(t, sourcetest.New(t, "journald", j.options()), saved).Settle(1); len(record.Gaps) != 1 || !strings.HasSuffix(record.Lines[0].Text, "next") {
		t.Errorf("got %q, with the gaps %q", record.Texts(), record.Gaps)
	}
}

func TestVacuumAfterAQuietSpellIsNoGap(t *testing.T) {
	t.Parallel()
	j := newJournal(t)
	j.write("old")
	j.file = "b.journal"
	j.add("MESSAGE=another program's")
	r := j.start(fromStart(), nil)
	j.expect(r, "old")
	saved, _ := r.Stop()
	if err := os.Remove(filepath.Join(j.dir, "a.journal")); err != nil {
		t.Fatal(err)
	}
	j.write("new")
	j.expect(j.start(fromStart(), saved), "new")
}

func FuzzEntry(f *testing.F) {
	f.Add(`{"__CURSOR":"s=1","__REALTIME_TIMESTAMP":"1","MESSAGE":[[97,255],"b",null],"A":null,"B":[]}`)
	f.Fuzz(func(t *testing.T, data string) {
		e, ok := parseEntry([]byte(data))
		if !ok {
			return
		}
		if m := e.message(64); len(m.Text) > 64 || e.cursor == "" || m.ID <= 0 {
			t.Errorf("%+v", m)
		}
	})
}
