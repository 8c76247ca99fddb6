package work

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/devtools/simulation"
	"riffle/spec"
)

const rolesSpec = `
prefix: 'host=(?P<host>\w+) pid=(?P<pid>\w+) '
key: [host, pid]
keys: [{host: a, pid: job}, {host: b, pid: job}, {host: c, pid: job}, {host: d, pid: job}]
same: [user]
events:
  due: {cron: '1-59 * * * *'}
  open: '^open (?P<user>\w+)'
  fork: {match: '^fork (?P<child>\w+)', alias: {pid: child}}
  close: {match: '^close (?P<user>\w+)', rate: {max: 2, per: 20s}}
  sync: {prefix: 'host=(?P<host>\w+) ', match: ^sync, scope: [host]}
  boot: {prefix: 'host=(?P<host>\w+) ', match: ^boot, scope: [host], ends: true}
expect: (due | open) (fork | sync)* close
timeout: 20s
time: {zone: UTC}
`

// historyWithRoles gives each host's lines to a random log, so that one key's events come from several forwarders.
func historyWithRoles(rng *rand.Rand) *simulation.History {
	h := &simulation.History{Logs: make([][]simulation.Line, 3)}
	at := simulation.Began.Add(5 * time.Second)
	write := func(log int, text string) {
		h.Logs[log] = append(h.Logs[log], simulation.Line{Written: at, Message: text})
	}
	for range 200 {
		at = at.Add(700 * time.Millisecond)
		host, user := fmt.Sprintf("host=%c ", 'a'+rng.IntN(4)), []string{"ann", "ann", "ann", "bob"}[rng.IntN(4)]
		key := host + "pid=" + []string{"1", "2", "3", "job"}[rng.IntN(4)]
		texts := []string{key + " open " + user, key + " open " + user, key + " close " + user, key + " close " + user, key + fmt.Sprint(" fork ", 1+rng.IntN(3)), host + "sync", host + "boot"}
		write(rng.IntN(len(h.Logs)), texts[rng.IntN(len(texts))])
	}
	// The end is far from any deadline, so that it does not matter which clock tells it.
	at = at.Truncate(time.Minute).Add(90 * time.Second)
	write(0, "idle")
	h.Ended = at.Add(10 * time.Second)
	return h
}

func verdicts(o *simulation.Outcome) []string {
	var list []string
	for _, a := range o.Alarms {
		list = append(list, fmt.Sprint(a.At.Format(time.StampMilli), " ", a.Kind, " ", a.Key, " ", a.Text, " ", a.Uncertain))
	}
	return slices.Sorted(slices.Values(list))
}

func TestFleetEqualsCheckWithRoles(t *testing.T) {
	t.Parallel()
	const plain = rolesSpec + "reorder: 500ms\n"
	withGaps := strings.NewReplacer("ends: true", "gap: true", "per: 20s", "per: 20s, distinct: user", "max: 2", "max: 1").Replace(plain)
	for name, text := range map[string]string{
		"plain":    plain,
		"redacted": plain + "redact: ['pid=[12]', bob]",
		"gaps":     withGaps + "after_gap: report\ndedupe: true",
		"wide":     strings.Replace(withGaps, "scope: [host], gap", "gap", 1) + "after_gap: report",
	} {
		s, err := spec.Parse("roles", []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		specs, kinds := simulation.NewSpecs(s), map[string]bool{}
		for seed := *firstSeed; seed < *firstSeed+*histories; seed++ {
			rng := rand.New(rand.NewPCG(seed, 0))
			h := historyWithRoles(rng)
			f := newSimulatedFleet(rng, h, specs, 0)
			err := f.run(h.Ended)
			got, want := verdicts(f.Outcome), verdicts(simulation.Check(rng, h, specs))
			if err != nil || !slices.Equal(got, want) {
				t.Fatalf("%s with -seed %d: %v: got\n%s\nwant\n%s", name, seed, err, strings.Join(got, "\n"), strings.Join(want, "\n"))
			}
			for _, v := range f.Alarms {
				kinds[v.Kind] = true
			}
		}
		if len(kinds) < 4 {
			t.Errorf("the histories gave only %v", kinds)
		}
	}
}
