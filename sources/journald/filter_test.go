//go:build linux

package journald

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"riffle/sources/sourcetest"
)

// entryOf takes fields that are parted by spaces.
func entryOf(fields, message string) string {
	return strings.Join(append(strings.Fields(fields), "MESSAGE="+message), "\x01")
}

// others returns entries that no test's filter chooses.
func others(n int) []string {
	return slices.Repeat([]string{entryOf("_SYSTEMD_UNIT=other.service SYSLOG_IDENTIFIER=other", "no")}, n)
}

func TestFilterAgreesWithJournalctl(t *testing.T) {
	t.Parallel()
	j := newJournal(t)
	entries := others(2 * fastForwardAfter)
	for i, fields := range []string{
		"_SYSTEMD_UNIT=shop.service PRIORITY=3 SYSLOG_IDENTIFIER=shop A=1",
		"_SYSTEMD_UNIT=shop.service PRIORITY=6 SYSLOG_IDENTIFIER=sh A=2 B=1",
		"_SYSTEMD_UNIT=shop@1.service _SYSTEMD_SLICE=system-shop.slice A=1 A=3 B=1",
		"_SYSTEMD_UNIT=shop@2.service PRIORITY=4 B=2",
		"_SYSTEMD_UNIT=shop.socket", "_SYSTEMD_UNIT=my.shop.service", `_SYSTEMD_UNIT=a\x2db.service`, `_SYSTEMD_UNIT=a\x20b.service`,
		"UNIT=shop.service _PID=1", "UNIT=shop.service _PID=2", "UNIT=var-log.mount _PID=1", "UNIT=dev-sda.device _PID=1",
		"OBJECT_SYSTEMD_UNIT=shop.service _UID=0", "OBJECT_SYSTEMD_UNIT=shop.service _UID=1",
		"COREDUMP_UNIT=shop.service _UID=0 MESSAGE_ID=" + coreDumpID, "COREDUMP_UNIT=shop.service _UID=0",
	} {
		entries = append(entries, entryOf(fields, fmt.Sprint(i)))
	}
	j.add(entries...)
	cases := []sourcetest.Options{
		{"identifiers": {"shop", "sh"}},
		{"priority": {"warning"}},
		{"matches": {"A=1", "A=2", "B=1"}},
		{"matches": {"A=3", "+", "B=2"}},
		{"units": {"shop", "shop@2"}, "priority": {"warning"}, "matches": {"A=2", "+", "B=2"}},
	}
	for _, unit := range []string{"shop", "shop.socket", "shop*", "shop@*", "shop@[!1].service", "shop@[0-9]*", "shop@?", "my.shop", `a\x2db`, `a\x2d*`, "a b", "/var/log", "/dev/sda", "system-shop.slice"} {
		cases = append(cases, sourcetest.Options{"units": {unit, "shop.socket"}})
	}
	for _, options := range cases {
		arguments := []string{"--directory", j.dir, "--quiet", "--output=cat"}
		for option, flag := range map[string]string{"units": "--unit=", "identifiers": "--identifier=", "priority": "--priority=", "matches": ""} {
			for _, value := range options[option] {
				arguments = append(arguments, flag+value)
			}
		}
		want, err := exec.Command("journalctl", arguments...).Output()
		if err != nil {
			t.Fatal(arguments, err)
		}
		options["from"] = []string{"start"}
		_, record := j.start(options, nil).Stop()
		if got := messagesOf(record); !slices.Equal(got, strings.Fields(string(want))) {
			t.Errorf("%q: got %q, want %q", arguments[4:], got, want)
		}
	}
}

func TestPatternCoversLaterUnits(t *testing.T) {
	t.Parallel()
	j := newJournal(t)
	r := j.start(sourcetest.Options{"units": {"shop@*"}, "from": {"start"}}, nil)
	j.add(entryOf("_SYSTEMD_UNIT=other.service", "no"), entryOf("_SYSTEMD_UNIT=shop@1.service", "one"))
	j.expect(r, "one")
	j.add(entryOf("_SYSTEMD_UNIT=shop@2.service", "two"))
	j.expect(r, "one", "two")
}

func TestRateLimit(t *testing.T) {
	t.Parallel()
	const (
		shop   = "_SYSTEMD_UNIT=shop.service _SYSTEMD_SLICE=web.slice SYSLOG_IDENTIFIER=shop PRIORITY=3 _UID=7"
		driver = "_TRANSPORT=driver _UID=0 PRIORITY=6 MESSAGE_ID=" + suppressionID
	)
	for _, c := range []struct {
		option, value, fields, from string
		gaps                        int
	}{
		{"priority", "debug", driver, "other.service", 1},
		{"priority", "debug", "_TRANSPORT=journal MESSAGE_ID=" + suppressionID, "shop.service", 0},
		{"priority", "err", driver, "shop.service", 1},
		{"units", "shop", driver, "shop.service", 1},
		{"units", "sh*", driver, "/system.slice/shop.service", 1},
		{"units", "shop", driver, "init.scope", 1},
		{"units", "shop", driver, "other.service", 0},
		{"units", "web.slice", driver + " OBJECT_SYSTEMD_SLICE=web.slice", "shop.service", 1},
		{"units", "web.slice", driver + " OBJECT_SYSTEMD_SLICE=system.slice", "other.service", 0},
		{"identifiers", "shop", driver, "shop.service", 1},
		{"identifiers", "shop", driver, "other.service", 0},
		{"matches", "_UID=7", driver, "shop.service", 1},
		{"matches", "_UID=7", driver, "other.service", 0},
		{"matches", "_SYSTEMD_UNIT=shop.service", driver, "shop.service", 1},
		{"matches", "_SYSTEMD_UNIT=shop.service", driver, "other.service", 0},
	} {
		j := newJournal(t)
		j.add(entryOf(shop, "before"), entryOf(c.fields, "Suppressed 42 messages from "+c.from), entryOf(shop, "after"))
		saved, record := j.start(sourcetest.Options{c.option: {c.value}, "from": {"start"}}, nil).Stop()
		if len(record.Gaps) != c.gaps || record.Dropped["rate_limited"] != 42*c.gaps || !slices.Contains(messagesOf(record), "after") {
			t.Errorf("%v: got %q, the gaps %q and the counts %v", c, messagesOf(record), record.Gaps, record.Dropped)
		}
		j.expect(j.start(sourcetest.Options{c.option: {c.value}}, saved))
	}
}

func TestALongBacklog(t *testing.T) {
	t.Parallel()
	notice := entryOf("_TRANSPORT=driver MESSAGE_ID="+suppressionID, "Suppressed 42 messages from shop.service")
	for hosts := 1; hosts <= 2; hosts++ {
		j := newJournal(t)
		options := sourcetest.Options{"units": {"shop"}, "from": {"start"}}
		saved, _ := j.start(options, nil).Stop()
		var want []string
		for host := 1; host <= hosts; host++ {
			j.on(host)
			for i := range 3 {
				want = append(want, fmt.Sprint(host, "-", i))
				j.add(append(others(2*fastForwardAfter), entryOf("_SYSTEMD_UNIT=shop.service", want[len(want)-1]))...)
				j.boot++
			}
			j.add(append([]string{notice}, others(10)...)...)
		}
		saved, record := j.start(options, saved).Stop()
		got := slices.Sorted(slices.Values(messagesOf(record)))
		if !slices.Equal(got, want) || len(record.Gaps) != hosts {
			t.Fatalf("got %q with the gaps %q, want %q with %d", got, record.Gaps, want, hosts)
		}
		r := j.start(options, saved)
		j.add(entryOf("_SYSTEMD_UNIT=shop.service", "next"))
		j.expect(r, "next")
	}
}
