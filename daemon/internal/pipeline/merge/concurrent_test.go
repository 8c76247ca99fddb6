package merge_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/state/checkpoint"
	"riffle/sources"
)

func TestConcurrentEventsWithTheRestOfTheLanguage(t *testing.T) {
	const plain = "prefix: 'k=(?P<k>\\w+) '\nkey: k\ntime: {zone: UTC}\n"
	const abc = plain + "events: {a: ^a, b: ^b, c: ^c}\n"
	const scoped = "key: [h, k]\ntime: {zone: UTC}\nexpect: a (b | down)\n" +
		"events: {a: 'h=(?P<h>\\w) k=(?P<k>\\w) a', b: 'h=(?P<h>\\w) k=(?P<k>\\w) b', down: {match: 'h=(?P<h>\\w) down', scope: [h]}}\n"
	const aliased = plain + "expect: a b c\nevents: {a: ^a, b: {match: '^b (?P<to>\\w+)', alias: {k: to}}, c: ^c}\n"
	const valued = plain + "expect: a b\nsame: [v]\nevents: {a: '^a (?P<v>\\w)', b: '^b (?P<v>\\w)'}\n"
	const timed = "prefix: 'k=(?P<k>\\w+) '\nkey: k\ntime: {zone: UTC, plus: took, unit: ms}\nexpect: a b\nevents: {a: ^a, b: '^b (?P<took>\\d+)'}\n"
	const deduped = plain + "dedupe: true\nexpect: a b\nevents: {a: ^a, b: ^b}\n"
	const gapped = "key: k\ntime: {zone: UTC}\nexpect: a b c\ntimeout: 5s\nwarmup: 10s\n" +
		"events: {a: 'k=(?P<k>\\w) a', b: 'k=(?P<k>\\w) b', c: 'k=(?P<k>\\w) c', lost: {match: dropped, gap: true}}\n"
	const distinct = plain + "normalize: {u: lower}\nevents: {a: {match: '^a (?P<u>\\w+)', rate: {max: 2, per: 1m, distinct: u}}}\n"
	for name, c := range map[string]struct{ spec, first, second, want string }{
		"a tie":                         {abc + "expect: a b", "00 k=1 b", "00 k=1 a", ""},
		"a written fraction of zero":    {abc + "expect: a b", "00.000 k=1 b", "00.400 k=1 a", "unexpected 1, incomplete 1"},
		"each log's own order":          {abc + "expect: a b c", "00 k=1 c, 00 k=1 b", "00 k=1 a", "unexpected 1, incomplete 1"},
		"either order may go on":        {abc + "expect: a b a | b a c", "00 k=1 a, 00 k=2 a, 02 k=1 a, 02 k=2 c", "00 k=1 b, 00 k=2 b", ""},
		"a chain":                       {abc + "expect: a b c\nskew: 1s", "00.100 k=1 b, 01.700 k=1 c", "00.900 k=1 a", ""},
		"the later deadline":            {plain + "expect: (a || b) c\nevents: {a: {match: ^a, timeout: 20s}, b: ^b, c: ^c}\ntimeout: 2s", "00 k=1 a, 10 k=1 c", "00 k=1 b", ""},
		"a deadline before the group":   {abc + "expect: a b c\ntimeout: 2s", "00 k=1 a, 05 k=1 c", "05 k=1 b", "timeout 1"},
		"no other key's early timeout":  {abc + "expect: a b\ntimeout: 2s\nskew: 1s", "00.100 k=2 a, 01.500 k=1 b, 02.050 k=2 b", "02.400 k=1 a", ""},
		"a scope":                       {scoped, "00 h=x down", "00 h=x k=1 a, 00 h=y k=2 a, 00 h=x k=3 a, 00 h=x k=3 b", "incomplete 2"},
		"a new alias":                   {aliased, "00 k=1 a, 01 k=2 c", "01 k=1 b 2", ""},
		"an old alias":                  {plain + "expect: a b c\nevents: {a: {match: '^a (?P<to>\\w+)', alias: {k: to}}, b: ^b, c: ^c}", "00 k=1 a 2, 05 k=2 c", "05 k=1 b", ""},
		"values":                        {valued, "00 k=1 a y, 00 k=1 b x", "00 k=1 b y, 00 k=1 a x", ""},
		"a value that no order saves":   {valued, "00 k=1 a x", "00 k=1 b y", "mismatch 1"},
		"whole seconds plus a duration": {timed, "00 k=1 b 250", "00.900 k=1 a", ""},
		"a second after such a sum":     {timed, "00 k=1 b 250", "01.250 k=1 a", "unexpected 1, incomplete 1"},
		"milliseconds plus a duration":  {timed, "00.750 k=1 b 250", "01.100 k=1 a", "unexpected 1, incomplete 1"},
		"a schedule":                    {plain + "keys: [1]\nexpect: due a b\nevents: {due: {cron: '0 10 * * *'}, a: ^a, b: ^b}", "00 k=1 b", "00 k=1 a", ""},
		"a rate":                        {plain + "events: {a: {match: ^a, rate: {max: 2, per: 1m}}}", "00 k=1 a, 00 k=1 a, 00 k=2 a", "00 k=1 a, 00 k=2 a", "rate 1"},

		"copies in a group":           {deduped, "00 k=1 b, 00 k=1 b", "00 k=1 a, 00 k=1 a", ""},
		"a copy in another log":       {deduped, "00 k=1 b", "00 k=1 a, 00 k=1 b", ""},
		"a copy saves no order":       {deduped, "00 k=1 b, 00 k=1 a", "00 k=1 a", "unexpected 1, incomplete 1"},
		"a group before a gap":        {gapped, "00 k=1 b", "00 k=1 a, 00 dropped", ""},
		"a group after a gap":         {gapped, "00 dropped, 01 k=1 c", "01 k=1 b", ""},
		"a fault before a gap":        {gapped, "00 k=1 c, 01 dropped", "00 k=1 a", "unexpected 1"},
		"a group of an uncertain key": {gapped + "after_gap: report", "00 k=1 a, 01 dropped, 02 k=1 c", "02 k=1 b", ""},
		"one value in two spellings":  {distinct, "00 k=1 a Ann, 00 k=1 a bob", "00 k=1 a ANN, 00 k=1 a Bob", ""},
		"a third value":               {distinct, "00 k=1 a Ann, 00 k=1 a bob", "00 k=1 a ANN, 00 k=1 a cy", "rate 1"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRigOf(t, finished, c.spec, "first", "second")
			for i, name := range []string{"first", "second"} {
				var lines []string
				for line := range strings.SplitSeq([]string{c.first, c.second}[i], ", ") {
					lines = append(lines, "2026-03-01 10:00:"+line)
				}
				r.logs[name].write(lines...)
			}
			r.finish()
			r.expect(c.want)
		})
	}
}

func TestAnEventWaitsUntilItsSecondIsOverAcrossARestart(t *testing.T) {
	r := newRig(t, live, "timeout: 10s", "app", "other")
	r.logs["app"].write(at("12:00:00", "k=1 b"), at("12:00:00", "k=2 b"))
	r.restart(300*time.Millisecond, "app", "other")
	r.logs["app"].write()
	r.logs["other"].write(at("12:00:00", "k=1 a"))
	r.wait(600 * time.Millisecond)
	r.expect()
	r.wait(200 * time.Millisecond)
	r.expect("unexpected 2")
}

const gapSpec = `
key: [h, k]
time: {zone: UTC}
timeout: 5s
warmup: 10s
events:
  a: 'h=(?P<h>\w) k=(?P<k>\w+) a'
  b: 'h=(?P<h>\w) k=(?P<k>\w+) b'
  c: 'h=(?P<h>\w) k=(?P<k>\w+) c'
  lost: {match: 'h=(?P<h>\w) lost', gap: true, scope: [h]}
  dropped: {match: dropped, gap: true}
`

// All lines of a case are of one second. It is run with either log first, finished, and live with a restart between the logs.
func TestAGapEventIsConcurrentLikeAnyOther(t *testing.T) {
	const a, b, c = "h=x k=1 a", "h=x k=1 b", "h=x k=1 c"
	for name, test := range map[string]struct {
		spec       string
		one, other []string
		want       string
	}{
		"a group around a gap":         {"expect: a b", []string{b, "dropped"}, []string{a}, ""},
		"a group around its own scope": {"expect: a b", []string{b, "h=x lost"}, []string{a}, ""},
		"a group around another scope": {"expect: a b", []string{b, "h=y lost"}, []string{a}, ""},
		"a pending key is excused":     {"expect: a b", []string{"dropped"}, []string{a}, ""},
		"so is one in scope":           {"expect: a b", []string{"h=x lost"}, []string{a}, ""},
		"one out of scope is not":      {"expect: a b", []string{"h=y lost"}, []string{a}, "timeout 1"},
		"nor one that follows the gap": {"expect: a b c", []string{"dropped", b}, []string{a}, "timeout 1"},
		"nor one that is to report":    {"expect: a b\nafter_gap: report", []string{"dropped"}, []string{a}, "timeout 1"},
		"a lost beginning":             {"expect: a b", []string{"dropped"}, []string{b}, ""},
		"a lost middle":                {"expect: a b c", []string{"dropped", c}, []string{a}, ""},
		"a fault before the gap":       {"expect: a b c", []string{c, "dropped"}, []string{b}, "unexpected 1"},
		"a fault out of scope":         {"expect: a b", []string{"h=y lost"}, []string{b}, "unexpected 1"},
		"a gap in each log":            {"expect: a b c", []string{c, "dropped"}, []string{a, "h=x lost"}, ""},
		"keys on either side of a gap": {"expect: a b", []string{b, "dropped", "h=x k=2 b"}, []string{a}, ""},
	} {
		for order, logs := range [][2][]string{{test.one, test.other}, {test.other, test.one}} {
			write := func(r *rig, name string, messages []string) {
				var lines []string
				for _, message := range messages {
					lines = append(lines, at("12:00:00", message))
				}
				r.logs[name].write(lines...)
			}
			t.Run(fmt.Sprint(name, "/finished/", order), func(t *testing.T) {
				r := newRigOf(t, finished, gapSpec+test.spec, "first", "second")
				write(r, "first", logs[0])
				write(r, "second", logs[1])
				r.finish()
				r.expect(strings.Replace(test.want, "timeout", "incomplete", 1))
			})
			t.Run(fmt.Sprint(name, "/live/", order), func(t *testing.T) {
				r := newRigOf(t, live, gapSpec+test.spec, "first", "second")
				write(r, "first", logs[0])
				r.restart(300*time.Millisecond, "first", "second")
				write(r, "first", nil)
				write(r, "second", logs[1])
				r.wait(time.Minute)
				r.expect(test.want)
			})
		}
	}
}

// interleavings returns every order of two logs' messages that keeps each log's own.
func interleavings(one, other []string) (all [][]string) {
	if len(one) == 0 || len(other) == 0 {
		return [][]string{slices.Concat(one, other)}
	}
	for _, rest := range interleavings(one[1:], other) {
		all = append(all, slices.Concat(one[:1], rest))
	}
	for _, rest := range interleavings(one, other[1:]) {
		all = append(all, slices.Concat(other[:1], rest))
	}
	return all
}

func TestAKeyAmongGapEventsIsCorrectIfAnyOrderIs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	messages := []string{"h=x k=1 a", "h=x k=1 b", "h=x k=1 c", "h=x k=1 a", "h=x k=1 b", "dropped", "h=x lost", "h=y lost"}
	draw := func(count int) (drawn []string) {
		for range count {
			drawn = append(drawn, messages[rng.IntN(len(messages))])
		}
		return drawn
	}
	for range 200 {
		text := gapSpec + "expect: " + []string{"a b c", "a b | c a c", "a (b || c)"}[rng.IntN(3)]
		text += []string{"", "\nonce: true", "\nafter_gap: report"}[rng.IntN(3)]
		before, one, other, after := draw(rng.IntN(2)), draw(1+rng.IntN(3)), draw(1+rng.IntN(2)), draw(rng.IntN(2))
		isCorrect := func(first, second []string) bool {
			dated := func(clock string, messages []string) (lines []string) {
				for _, message := range messages {
					lines = append(lines, at(clock, message))
				}
				return lines
			}
			r := newRigOf(t, finished, text, "first", "second")
			r.logs["first"].write(slices.Concat(dated("10:00:00", before), dated("10:00:01", first), dated("10:00:02", after))...)
			r.logs["second"].write(dated("10:00:01", second)...)
			r.finish()
			return len(r.found) == 0
		}
		want := slices.ContainsFunc(interleavings(one, other), func(order []string) bool { return isCorrect(order, nil) })
		if got := isCorrect(one, other); got != want {
			t.Errorf("%q, then %q beside %q, then %q: correct is %t for %q", before, one, other, after, got, text[len(gapSpec):])
		}
	}
}

func TestAGapEventInABusySecond(t *testing.T) {
	const keys = 3000
	for gaps, isCounted := range map[int]bool{1: false, 64: true} {
		r := newRigOf(t, finished, gapSpec+"expect: a b", "first", "second")
		var first, second []string
		for key := range keys {
			first = append(first, at("10:00:00", fmt.Sprintf("h=x k=%d b", key)))
			second = append(second, at("10:00:00", fmt.Sprintf("h=x k=%d a", key)))
		}
		r.logs["first"].write(append(first, slices.Repeat([]string{at("10:00:00", "dropped")}, gaps)...)...)
		r.logs["second"].write(second...)
		r.finish()
		if got := fmt.Sprint(r.board.Entries()); strings.Contains(got, "too_concurrent") != isCounted {
			t.Errorf("%d gaps gave the notices %s", gaps, got)
		}
		if !isCounted {
			r.expect()
		}
	}
}

func TestSequencesOfOneStreamAreLogsOfTheirOwn(t *testing.T) {
	r := newRig(t, live, "one_log: true", "app")
	b := r.logs["app"].batch([]string{at("12:00:00", "k=1 b"), at("12:00:00", "k=2 b"), at("12:00:00", "k=2 a"), at("12:00:00", "k=1 a")})
	b.Details = []sources.Detail{{Sequence: 1}, {Sequence: 1}, {Sequence: 1}, {Sequence: 2}}
	r.logs["app"].send(b)
	r.wait(2 * time.Second)
	r.expect("unexpected 2")
}

func TestGroupsThatAreTooLargeAreCounted(t *testing.T) {
	for each, isCounted := range map[int]bool{127: false, 200: true} {
		r := newRigOf(t, finished, "prefix: 'k=(?P<k>\\w+) '\nkey: k\nevents: {a: ^a, b: ^b}\nexpect: a* || b*", "app", "other")
		r.logs["app"].write(slices.Repeat([]string{at("10:00:00", "k=1 a")}, each)...)
		r.logs["other"].write(slices.Repeat([]string{at("10:00:00", "k=1 b")}, each)...)
		r.finish()
		r.expect()
		if got := fmt.Sprint(r.board.Entries()); strings.Contains(got, "too_concurrent") != isCounted {
			t.Errorf("%d events in each log gave the notices %s", each, got)
		}
	}
}

func TestConcurrentEventsDuringWarmup(t *testing.T) {
	r := newRigOf(t, live, "prefix: 'k=(?P<k>\\w+) '\nkey: k\nevents: {a: ^a, b: ^b, c: ^c}\nexpect: a b c\nonce: true\nwarmup: 1m\ntime: {zone: UTC}", "app", "other")
	r.logs["app"].gap()
	r.logs["app"].write(at("12:00:00", "k=1 c"), at("12:00:00", "k=2 c"))
	r.logs["other"].write(at("12:00:00", "k=1 b"), at("12:00:00", "k=2 a"))
	r.wait(2 * time.Second)
	r.expect("unexpected 2")
}

func TestAScopeThatIsTooLargeIsJudgedInParts(t *testing.T) {
	r := newRigOf(t, finished, "key: k\nexpect: a down\nevents: {a: 'k=(?P<k>\\w+) a', down: {match: down, scope: []}}", "app", "other")
	var lines []string
	for key := range 5000 {
		lines = append(lines, at("10:00:00", fmt.Sprintf("k=%d a", key)))
	}
	r.logs["app"].write(lines...)
	r.logs["other"].write(at("10:00:00", "down"))
	r.finish()
	r.expect()
	r.notices("too_concurrent 1 app:1")
}

func TestOnlyTheFirstEventsOfALoneHostWaitForOthers(t *testing.T) {
	send := func(r *rig, host uint64, line string) {
		b := r.logs["app"].batch([]string{line})
		b.Details = []sources.Detail{{Sequence: host}}
		r.logs["app"].send(b)
	}
	two := newRig(t, live, "", "app")
	send(two, 1, at("12:00:00", "k=1 b"))
	send(two, 2, at("12:00:00", "k=1 a"))
	two.wait(2 * time.Second)
	two.expect()

	lone := newRig(t, live, "", "app")
	send(lone, 1, at("12:00:00", "k=1 a"))
	lone.wait(2 * time.Second)
	send(lone, 1, at("12:00:02", "k=2 b"))
	lone.expect("unexpected 2")
}

// The fixture is a checkpoint of noon, when "k=1 b" and "k=2 b" of the log app were waiting for that second to end.
func TestStoredWaitingEventsGoOn(t *testing.T) {
	var saved checkpoint.Memory
	data, err := os.ReadFile("testdata/waiting-1.json")
	if err != nil || json.Unmarshal(data, &saved) != nil {
		t.Fatal("the fixture cannot be read:", err)
	}
	r := newRig(t, live, "timeout: 10s")
	r.now = noon.Add(300 * time.Millisecond)
	r.start(live, saved, []string{"app", "other"})
	r.logs["app"].write()
	r.logs["other"].write(at("12:00:00", "k=1 a"))
	r.wait(15 * time.Second)
	r.expect("unexpected 2")
}
