package engine

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"riffle/engine/internal/keys"
)

// The events of these tests have fixed roles. A key has the parts host and pid.
var roleEvents = []string{"open", "fork", "work", "close", "sync", "fail", "quit", "boot", "halt", "panic"}

func roleRules() Rules {
	return Rules{
		Key: []string{"host", "pid"}, Same: []string{"user"}, Timeout: 100 * time.Second,
		Roles: map[string]Role{
			"fork":  {Aliases: true},
			"sync":  {Scope: &Scope{Parts: []int{0}}},
			"fail":  {Rate: Rate{Max: 2, Per: 10 * time.Second}},
			"quit":  {Ends: true},
			"boot":  {Ends: true, Scope: &Scope{Parts: []int{0}}},
			"halt":  {Ends: true, Scope: &Scope{}},
			"panic": {Forbidden: true},
		},
	}
}

func roleProtocol(t interface{ Fatal(...any) }, expect string) *Protocol {
	return compile(t, Grammar{Events: roleEvents, Outside: []string{"quit", "boot", "halt", "panic"}, Expect: expect})
}

// keyOf makes "a1" the host a and the pid 1.
func keyOf(name string) []byte {
	host, pid := name[:min(1, len(name))], name[min(1, len(name)):]
	return AppendKey(nil, [][]byte{[]byte(host), []byte(pid)})
}

var roleWord = regexp.MustCompile(`^(\w*):(\w+)(?:>(\w+))?(?:=(\w+))?(?:/(\w+))?$`)

// playRoles is play, with words such as "a1:fork>a2" for an alias, "a1:open=ann" for
// a value and "a1:open/x" for a source. "gap/x" is a gap in that source.
func playRoles(m *Monitors, script string) {
	at := Time(0)
	for i, word := range strings.Fields(script) {
		parts := roleWord.FindStringSubmatch(word)
		switch source, isGap := strings.CutPrefix(word, "gap/"); {
		case isGap:
			m.GapIn(source)
		case word[0] == '@':
			seconds, _ := strconv.Atoi(word[1:])
			at = Time(seconds) * second
		case parts == nil:
			play(m, word)
		default:
			e := &Event{Number: slices.Index(roleEvents, parts[2]), Key: keyOf(parts[1]), At: at, Line: int64(i + 1), Text: []byte(word), Source: parts[5], Links: &Links{}}
			if parts[3] != "" {
				e.Links.Alias = keyOf(parts[3])
			}
			if user := []byte(parts[4]); len(user) > 0 {
				e.Links.Values = []Value{{Name: "user", Text: user, Digest: uint64(crc32.ChecksumIEEE(user))}}
				e.Links.Distinct = e.Links.Values[0].Digest
			}
			m.Observe(e)
		}
	}
}

// byKey writes a violation as its kind, its key and its last event.
func byKey(into *[]string) func(*Violation) {
	return func(v *Violation) {
		*into = append(*into, fmt.Sprintf("%s %s %s", v.Kind, bytes.Join(SplitKey(nil, v.Key, 2), nil), v.Trace[len(v.Trace)-1].Event))
	}
}

func TestRoles(t *testing.T) {
	const session = "open fork* work* close"
	restart := func(r *Rules) { r.Restart = true }
	warmup := func(r *Rules) { r.Warmup = 50 * time.Second }
	oneLog := func(r *Rules) { r.Warmup, r.OneLog, r.Roles = 50*time.Second, true, nil }
	for name, c := range map[string]struct {
		expect       string
		change       func(*Rules)
		script, want string
	}{
		"a scope reaches its pending keys":  {"open sync close", nil, "a1:open a2:open b1:open a:sync a1:close a2:close b1:close", "unexpected b1 close"},
		"a scope makes no key":              {"sync close", nil, "a:sync end", ""},
		"a scope passes settled keys by":    {"open work?", nil, "a1:open a:sync a1:work", ""},
		"a scope renews the deadline":       {"open sync* close", nil, "a1:open b1:open @90 a:sync >150", "timeout b1 open"},
		"a scope's violations are in order": {session, nil, "a2:open a1:open a3:open a:sync", "unexpected a2 sync, unexpected a1 sync, unexpected a3 sync"},
		"a gap leaves a scope in doubt":     {"open work sync close | fail work", warmup, "gap a1:work a:sync a1:close end", ""},
		"that doubt ends with the round":    {"open work sync close | fail work", warmup, "gap a1:work a1:open a1:work a1:close", "unexpected a1 close"},
		"ends forgets":                      {session, nil, "a1:open a2:open a1:quit a3:quit end", "incomplete a2 open"},
		"ends unmutes":                      {session, nil, "a1:close a1:close a:boot a1:close", "unexpected a1 close, unexpected a1 close"},
		"ends in a scope":                   {session, nil, "a1:open b1:open a:boot end", "incomplete b1 open"},
		"ends in the empty scope":           {session, nil, "a1:open b1:open :halt end", ""},
		"forbidden is never muted":          {session, nil, "a1:panic a1:panic a1:close", "unexpected a1 panic, unexpected a1 panic"},
		"forbidden in warmup":               {session, warmup, "gap a1:panic", "unexpected a1 panic"},

		"an alias":                           {session, nil, "a1:open a1:fork>a2 a2:work a2:close end", ""},
		"an alias of an alias":               {session, nil, "a1:open a1:fork>a2 a2:fork>a3 a3:work end", "incomplete a1 work"},
		"an alias ends with its round":       {session, nil, "a1:open a1:fork>a2 a1:close a2:work", "unexpected a2 work"},
		"an alias ends with its key":         {session, nil, "a1:open a1:fork>a2 a2:quit a2:work a1:work", "unexpected a2 work, unexpected a1 work"},
		"an alias is muted with its key":     {session, nil, "a1:open a1:fork>a2 >200 a2:work a2:close a2:open end", "timeout a1 fork, incomplete a2 open"},
		"an alias goes with a restarted key": {session, restart, "a1:open a1:fork>a2 >200 a2:work", "timeout a1 fork, unexpected a2 work"},
		"an alias's name is used again":      {session, nil, "a1:open a1:fork>a2 a2:open a2:close end", "unexpected a1 open"},
		"a pending key keeps its name":       {session, nil, "a2:open a1:open a1:fork>a2 a2:close end", "incomplete a1 fork"},
		"a settled key loses its name":       {"open (fork close)?", nil, "a2:open a1:open a1:fork>a2 a2:close end", ""},
		"a settled key gets no alias":        {"open fork close?", nil, "a1:open a1:fork>a2 a2:close", "unexpected a2 close"},
		"a scope goes by the first name":     {"open fork sync close", nil, "a1:open a1:fork>b1 b:sync b:boot a:sync b1:close end", ""},
		"an alias that was missed":           {"open fork work work close", warmup, "a1:open gap a2:work a1:work @70 a1:close >500 end", ""},
		"the round after that is judged":     {"open fork work close", warmup, "gap a2:work a2:open a2:close", "unexpected a2 close"},

		"a value changes":                {session, nil, "a1:open=ann a1:work a1:work=bob a1:close=cy", "mismatch a1 work"},
		"each round has its own":         {session, nil, "a1:open=ann a1:close=ann a1:open=bob a1:close=bob", ""},
		"the first may come late":        {session, nil, "a1:open a1:work=ann a1:close=bob", "mismatch a1 close"},
		"a settled key's round goes on":  {"open close?", nil, "a1:open=ann a1:open=bob a1:close=ann", "mismatch a1 close"},
		"a pending key begins no round":  {"open+ close", nil, "a1:open=ann a1:open=bob", "mismatch a1 open"},
		"a restart begins a round":       {session, nil, "a1:open=ann a1:open=bob a1:close=bob", "unexpected a1 open"},
		"a mismatch restarts":            {session, restart, "a1:open=ann a1:work=bob a1:close", "mismatch a1 work, unexpected a1 close"},
		"a gap may hide a round's start": {session, warmup, "a1:open=ann gap a1:work=bob a1:close=cy", "mismatch a1 close"},

		"a rate includes its ends":      {"any*", nil, "a1:fail @5 a1:fail @10 a1:fail", "rate a1 fail"},
		"a rate that is kept":           {"any*", nil, "a1:fail @5 a1:fail a2:fail @11 a1:fail @16 a1:fail", ""},
		"one alert until a pause":       {"any*", nil, "a1:fail a1:fail a1:fail @10 a1:fail a1:fail a1:fail @21 a1:fail a1:fail a1:fail", "rate a1 fail, rate a1 fail"},
		"a rate leaves the order alone": {"open fail* close", nil, "a1:open a1:fail a1:fail a1:fail a1:close end", "rate a1 fail"},
		"a rate outlives a round":       {"open fail", nil, "a1:open a1:fail a1:open a1:fail a1:open a1:fail", "rate a1 fail"},
		"a rate counts for a muted key": {"open close", nil, "a1:fail a1:fail a1:fail", "unexpected a1 fail, rate a1 fail"},
		"a rate outlives forget_after":  {"fail work?", func(r *Rules) { r.ForgetAfter = 1 }, "a1:fail @3 a1:fail @6 a1:fail", "rate a1 fail"},
		"ends begins the count again":   {"any*", nil, "a1:fail a1:fail a1:quit a1:fail a1:fail", ""},
		"a clock that is set back":      {"any*", nil, "@99 a1:fail a1:fail @20 a1:fail @40 a1:fail @60 a1:fail", ""},

		"a gap in one log":          {session, oneLog, "a1:open/x a2:open/y gap/x >200", "timeout a2 open"},
		"warmup in one log":         {session, oneLog, "gap/x a1:close/x a2:close/y @60 a3:close/x", "unexpected a2 close, unexpected a3 close"},
		"a gap in one of many logs": {session, warmup, "a1:open/x a2:open/y gap/x >200", ""},
	} {
		t.Run(name, func(t *testing.T) {
			rules := roleRules()
			if c.change != nil {
				c.change(&rules)
			}
			var got []string
			playRoles(NewMonitors(roleProtocol(t, c.expect), rules, byKey(&got)), c.script)
			if strings.Join(got, ", ") != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestAMismatchNamesBothEvents(t *testing.T) {
	var got *Difference
	m := NewMonitors(roleProtocol(t, "open work* close"), roleRules(), func(v *Violation) { got = v.Difference })
	playRoles(m, "a1:open=ann/x"+strings.Repeat(" a1:work", 20)+" a1:close=bob")
	want := &Difference{Name: "user", First: []byte("ann"), Value: []byte("bob"), FirstStep: Step{Event: "open", Source: "x", Line: 1}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestRefusedAliasesAreCounted(t *testing.T) {
	m := NewMonitors(roleProtocol(t, "open fork* close"), roleRules(), nil)
	playRoles(m, "a1:open a2:open a1:fork>a1 a1:fork>a2 a1:fork>a3 a2:fork>a3")
	for i := range maxAliases {
		playRoles(m, fmt.Sprint("a1:fork>b", i))
	}
	if stats := m.Stats(); stats.Unaliased != 4 || stats.Keys != 2 {
		t.Errorf("got %+v", stats)
	}
	playRoles(m, "a1:close a2:close")
	if m.store.table.Len() > 0 {
		t.Errorf("%d slots are left", m.store.table.Len())
	}
}

func TestAKeyThatOnlyCountsIsFreed(t *testing.T) {
	m := NewMonitors(roleProtocol(t, "any*"), roleRules(), nil)
	playRoles(m, "a1:fail >10")
	if m.Stats().Keys != 1 || m.Due() != 10*second {
		t.Fatalf("%+v, due at %d", m.Stats(), m.Due())
	}
	playRoles(m, ">11")
	if m.Stats().Keys != 0 {
		t.Errorf("got %+v", m.Stats())
	}
}

func randomRoleWord(rng *rand.Rand) string {
	key := func() string { return fmt.Sprintf("%c%d", 'a'+rng.IntN(3), rng.IntN(12)) }
	switch luck := rng.IntN(100); {
	case luck < 1:
		return []string{"gap", "gap/x", ":halt", key() + ":panic"}[rng.IntN(4)]
	case luck < 7:
		return key()[:1] + []string{":sync", ":sync", ":boot"}[rng.IntN(3)]
	case luck < 25:
		return key() + ":fork>" + key()
	default:
		events := []string{"open", "open=ann", "work=ann", "work=bob", "close", "fail", "fail", "quit"}
		return key() + ":" + events[rng.IntN(len(events))] + []string{"/x", "/y"}[rng.IntN(2)]
	}
}

// checkIndexes compares what the monitors keep track of with a look at every key.
func checkIndexes(t *rapid.T, m *Monitors) {
	var counts [statuses]int
	aliases := 0
	for id := keys.ID(m.store.table.Len()); id > 0; id-- {
		status := m.store.table.Slot(id).Status
		counts[status]++
		if status != aliased {
			aliases += m.store.extras.of(id).aliasCount
		}
		for _, s := range m.store.scopes {
			isMember := slices.Contains(s.groups.Members(s.groupOf(m.store.table.Key(id))), id)
			if isMember != (status == pending || s.reach == allKeys && status != aliased) {
				t.Fatalf("the key %q of status %d is misfiled", m.store.table.Key(id), status)
			}
		}
	}
	if counts != m.store.counts || aliases != counts[aliased] {
		t.Fatalf("counted %v with %d aliases, and kept %v", counts, aliases, m.store.counts)
	}
}

func TestRolesSurviveSavingAndLoading(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		p := roleProtocol(t, rapid.SampledFrom([]string{"open (fork | work | sync | fail)* close", "(open fork+ work? | fail) close?"}).Draw(t, "expect"))
		rules := roleRules()
		rules.Restart, rules.OneLog = rapid.Bool().Draw(t, "restart"), rapid.Bool().Draw(t, "one log")
		rules.Timeout, rules.ForgetAfter, rules.Warmup = 20*time.Second, 7*time.Second, 5*time.Second
		rules.MaxKeys = rapid.SampledFrom([]int{0, 20}).Draw(t, "max keys")
		var want, got []*Violation
		steady := NewMonitors(p, rules, func(v *Violation) { want = append(want, v) })
		fresh := func() *Monitors { return NewMonitors(p, rules, func(v *Violation) { got = append(got, v) }) }
		shaken := fresh()
		var segments [][]byte
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		for i := range 300 {
			script := fmt.Sprint("@", i/4, " ", randomRoleWord(rng))
			playRoles(steady, script)
			playRoles(shaken, script)
			if rng.IntN(8) > 0 {
				continue
			}
			segment, needed := shaken.Save()
			segments = append(segments, segment)
			segments = segments[len(segments)-needed:]
			shaken = fresh()
			if err := shaken.Load(slices.Values(segments)); err != nil {
				t.Fatal(err)
			}
			checkIndexes(t, steady)
			checkIndexes(t, shaken)
		}
		steady.Finish()
		shaken.Finish()
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("%d violations, and undisturbed %d", len(got), len(want))
		}
	})
}

const roleFixtureExpect = "open (fork | work | fail)* close"

// The fixture holds: gap/x a1:open=ann/y a1:fork>a2/y b1:open/y b1:fail/y b1:fail/y b1:close/y
func TestFormatTwoStillLoads(t *testing.T) {
	rules := roleRules()
	rules.OneLog, rules.Warmup = true, time.Minute
	segment, err := os.ReadFile("testdata/monitors-v2.bin")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	m := NewMonitors(roleProtocol(t, roleFixtureExpect), rules, byKey(&got))
	if err := m.Load(slices.Values([][]byte{segment})); err != nil {
		t.Fatal(err)
	}
	playRoles(m, "@5 a2:work=bob b1:open b1:fail c1:close/x c2:close/y")
	if want := []string{"mismatch a1 work", "rate b1 fail", "unexpected c2 close"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzLoadWithRoles(f *testing.F) {
	segment, err := os.ReadFile("testdata/monitors-v2.bin")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(segment)
	p := roleProtocol(f, roleFixtureExpect)
	f.Fuzz(func(t *testing.T, segment []byte) {
		m := NewMonitors(p, roleRules(), func(*Violation) {})
		if m.Load(slices.Values([][]byte{segment})) != nil {
			return
		}
		playRoles(m, "a2:work=bob a2:open b1:fail a:sync >999 :halt end")
		if m.Stats().Keys > 0 {
			t.Errorf("left after the end: %+v", m.Stats())
		}
	})
}

func TestASpecWithoutRolesIsStoredInFormatOne(t *testing.T) {
	m := NewMonitors(compile(t, fixtureGrammar), Rules{Warmup: time.Hour}, nil)
	play(m, "1:a gap 2:b")
	if version := m.SaveAll()[0]; version != plainSegment {
		t.Errorf("the segment has version %d", version)
	}
}

func BenchmarkScopeAmongAMillionKeys(b *testing.B) {
	m := NewMonitors(roleProtocol(b, "open sync* close"), roleRules(), nil)
	for i := range 999_000 {
		m.Observe(&Event{Key: keyOf(fmt.Sprint("a", i))})
	}
	playRoles(m, "b1:open b2:open")
	e := &Event{Number: slices.Index(roleEvents, "sync"), Key: keyOf("b")}
	for b.Loop() {
		m.Observe(e)
	}
}
