package judge

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/overdue"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/spec"
)

// editor gives lines to a judge whose spec changes, and writes down what it hears.
type editor struct {
	t     *testing.T
	judge *Judge
	saved checkpoint.Memory
	now   engine.Time
	heard []string
}

func (e *editor) parse(text string) *spec.Spec {
	const usual = "key: k\nprefix: '^(?P<k>\\w+) '\ntimeout: 100s\n"
	for line := range strings.Lines(usual) {
		if name, _, _ := strings.Cut(line, " "); !strings.Contains("\n"+text, "\n"+name) {
			text += "\n" + line
		}
	}
	s, err := spec.Parse("s", []byte(text))
	e.must(err)
	return s
}

func (e *editor) must(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Fatal(err)
	}
}

func (e *editor) start(s *spec.Spec) {
	e.judge = New(s, notice.NewBoard(zap.NewNop()), func(v *violation.Violation) {
		var trace []string
		for _, step := range v.Trace {
			trace = append(trace, step.Event)
		}
		e.heard = append(e.heard, fmt.Sprintf("%s %s at %d %v expects %v: %s", v.Kind, v.Key["k"], v.At.Unix(), trace, v.Expected, v.Text))
	})
	e.judge.Listen(Listener{Recovered: func(r *overdue.Recovery) { e.heard = append(e.heard, "recovered "+r.Key["k"]) }})
	_, err := e.judge.Load(e.saved)
	e.must(err)
}

func (e *editor) save() {
	var barrier checkpoint.Barrier
	e.judge.Input.Barrier(&barrier)
	e.saved.Apply(barrier.Changes)
}

// tell takes lines between commas, a second apart. "wait" lets 1,000 seconds pass.
func (e *editor) tell(story string) {
	for line := range strings.SplitSeq(story, ", ") {
		e.now = e.now.Add(time.Second)
		switch line {
		case "wait":
			e.now = e.now.Add(1000 * time.Second)
			e.judge.Input.Tick(e.now, time.Time{})
		case "shed":
			e.judge.shed(1 << 20)
		case "save":
			e.save()
		}
		var result spec.Result
		spec.NewMatcher(e.judge.Spec).Match(spec.Input{Lines: [][]byte{[]byte(line)}}, &result)
		for _, hit := range result.Specs[0].Hits {
			hit.At = e.now
			e.judge.Input.Take(&order.Item{Event: &hit.Event, Place: order.Place{At: e.now}}, order.End)
		}
	}
}

// forgetOutline leaves the state as the first two releases stored it.
func (e *editor) forgetOutline() {
	var h head
	_, err := checkpoint.GetJSON(e.saved, e.judge.headKey(), &h)
	e.must(err)
	h.Outline = nil
	var changes checkpoint.Changes
	checkpoint.PutJSON(&changes, e.judge.headKey(), h)
	e.saved.Apply(changes)
}

type editCase struct{ from, before, to, after, want string }

func (c editCase) run(t *testing.T, change func(*editor, *spec.Spec)) {
	e := &editor{t: t, saved: checkpoint.Memory{}}
	e.start(e.parse(c.from))
	e.tell(c.before)
	e.save()
	e.heard = nil
	to := e.parse(c.to)
	change(e, to)
	e.save()
	for name, value := range e.saved {
		if strings.Contains(string(value), "hunter2") {
			t.Errorf("%s still has the secret", name)
		}
	}
	e.start(to)
	e.tell(c.after + ", wait")
	if got := strings.Join(e.heard, "; "); got != c.want {
		t.Errorf("got  %s\nwant %s", got, c.want)
	}
}

const (
	abc      = "events: {a: ^a, b: ^b, c: ^c}\n"
	cba      = "events: {c: ^c, b: ^b, a: ^a}\n"
	inTurn   = "expect: a b c\n"
	lower    = "normalize: {k: lower}\n"
	secret   = "redact: 'token=\\w+'\n"
	aliasing = "events: {a: {match: '^a (?P<to>\\w+)', alias: {k: to}}, b: ^b}\nexpect: a b\n"
	rated    = "expect: any\nevents: {%s a: {match: ^a, rate: {max: 2, per: 1m}}}\n"
	valued   = "same: v\nexpect: a b\nevents: {%s a: '^a (?P<v>.)', b: '^b (?P<v>.)'}\n"
)

func TestAnEditLosesNoStuckKey(t *testing.T) {
	long := "1 a" + strings.Repeat(", 1 b", 9)
	for name, c := range map[string]editCase{
		"a pattern": {abc + inTurn, "1 a, 2 a, 2 b", "events: {a: ^a, b: ^b, c: '^[cd]'}\n" + inTurn, "2 d", "timeout 1 at 101 [a] expects [b]: 1 a"},
		"reordered": {abc + inTurn, "1 a, 2 a", cba + inTurn, "2 c", "unexpected 2 at 3 [a c] expects [b]: 2 c; timeout 1 at 101 [a] expects [b]: 1 a"},
		"renamed":   {abc + inTurn, "1 a", "events: {x: ^a, b: ^b, c: ^c}\nexpect: x b c", "", "timeout 1 at 101 [x] expects [b]: 1 a"},
		"removed": {"events: {a: {match: ^a, timeout: 50s}, b: ^b, c: ^c}\n" + inTurn, "1 a, 2 a", "events: {b: ^b, c: ^c}\nexpect: b c", "2 c",
			"timeout 1 at 51 [a] expects [b c]: 1 a"},
		"a trace that fits":                 {abc + inTurn, "1 a", cba + "expect: a c b", "", "timeout 1 at 101 [a] expects [c]: 1 a"},
		"a trace that is done":              {abc + inTurn, "1 a, 1 b", abc + "expect: a b | c", "", ""},
		"a misfit":                          {abc + inTurn, "1 a, 2 a", abc + "expect: b a c", "2 c", "timeout 1 at 101 [a] expects [a b c]: 1 a"},
		"a settled key":                     {abc + "expect: a b? | c", "1 a", abc + inTurn, "", ""},
		"a long trace":                      {abc + "expect: a b* c", long, cba + "expect: a except(a, c)* c", "", "timeout 1 at 110 [b b b b b b b b] expects [b c]: 1 b"},
		"a long misfit":                     {abc + "expect: a b* c", long, abc + "expect: b+ a | a b+ c", "1 c", ""},
		"shed":                              {abc + inTurn, "1 a, 1 b and some more words, shed", cba + inTurn, "", "timeout 1 at 102 [b] expects [c]: "},
		"held":                              {"reorder: 1m\n" + abc + inTurn, "1 a, 1 b", "reorder: 1m\n" + cba + inTurn, "", "timeout 1 at 102 [a b] expects [c]: 1 b"},
		"overdue":                           {abc + inTurn, "1 a, wait", cba + inTurn + secret, "1 b", "recovered 1"},
		"a rate":                            {fmt.Sprintf(rated, ""), "1 a, 1 a", fmt.Sprintf(rated, "z: ^z,"), "1 a", "rate 1 at 3 [a a a] expects [a z]: 1 a"},
		"same":                              {fmt.Sprintf(valued, ""), "1 a x", fmt.Sprintf(valued, "z: ^z,"), "1 b y", "mismatch 1 at 2 [a b] expects [b]: 1 b y"},
		"an alias and redact":               {aliasing, "1 a 8, 2 a 9", aliasing + secret, "9 b", "timeout 1 at 101 [a] expects [b]: 1 a 8"},
		"normalize is added":                {abc + inTurn, "A a, B a", abc + inTurn + lower, "a b, A c", "timeout b at 102 [a] expects [b]: B a"},
		"normalize and redact":              {abc + inTurn + secret, "A a, B a", abc + inTurn + secret + lower, "a b, A c", "timeout b at 102 [a] expects [b]: B a"},
		"a muted spelling":                  {abc + inTurn, "A a, a c, b c, B a", abc + inTurn + lower, "", "timeout a at 101 [a] expects [b]: A a; timeout b at 104 [a] expects [b]: B a"},
		"a finished spelling":               {abc + inTurn, "a a, save, A a, save, a b, a c", abc + inTurn + lower, "", "timeout a at 103 [a] expects [b]: A a"},
		"a respelt value":                   {fmt.Sprintf(valued, ""), "1 a X", fmt.Sprintf(valued, "") + "normalize: {v: lower}", "1 b X", ""},
		"a respelt alias":                   {aliasing, "P a Q, R a S", aliasing + lower, "q b", "timeout r at 102 [a] expects [b]: R a S"},
		"an alias for a spelling":           {aliasing, "P a p, r a R, s a S", aliasing + lower, "p b, R b", "timeout s at 103 [a] expects [b]: s a S"},
		"an alias that is a key's spelling": {aliasing, "P a q, Q a x", aliasing + lower, "p b", "timeout q at 102 [a] expects [b]: Q a x"},
		"a hashed alias":                    {aliasing + secret, "1 a 8", aliasing, "8 b", ""},
		"redact is added": {abc + inTurn, "1 a token=hunter2, 2 a, 3 a, save, 3 b, 3 c", abc + inTurn + secret, "2 b, 2 c",
			"timeout 1 at 101 [a] expects [b]: 1 a [redacted]"},
		"redact is removed": {abc + inTurn + secret, "1 a, 2 a, save, 2 b, 2 c", abc + inTurn, "", "timeout 1 at 101 [a] expects [b]: 1 a"},
		"a secret key":      {abc + inTurn, "hunter2 a", abc + inTurn + "redact: 'hunter\\d a'", "", "timeout [redacted] at 101 [a] expects [b]: [redacted]"},
		"another secret": {"redact: x\nevents: {a: '^a token=(?P<token>.*)', b: ^b, c: ^c}\n" + inTurn, "1 a token=hunter2, 1 b",
			secret + "events: {a: '^a token=(?P<token>.*)', b: ^b, c: ^c}\n" + inTurn, "", "timeout 1 at 102 [a b] expects [c]: 1 b"},
		"a held secret": {"reorder: 1m\n" + abc + inTurn, "1 b token=hunter2", "reorder: 1m\n" + abc + "expect: b c | a\n" + secret, "",
			"timeout 1 at 101 [b] expects [c]: 1 b [redacted]"},
		"another key": {abc + inTurn, "1 a", "key: [k, source.name]\n" + abc + inTurn, "", ""},
	} {
		t.Run(name+" at a restart", func(t *testing.T) { c.run(t, (*editor).start) })
		t.Run(name+" at a reload", func(t *testing.T) {
			c.run(t, func(e *editor, to *spec.Spec) {
				_, err := e.judge.Replace(to)
				e.must(err)
			})
		})
	}
}

func TestAnEditOfStateWithoutAnOutline(t *testing.T) {
	for name, c := range map[string]editCase{
		"a pattern": {abc + inTurn, "1 a", "events: {a: ^a, b: ^b, c: '^[cd]'}\n" + inTurn, "", "timeout 1 at 101 [a] expects [b]: 1 a"},
		"reordered": {abc + inTurn, "1 a, 1 b, 2 a", cba + inTurn, "2 c", "timeout 1 at 102 [former_event_1 b] expects [a b c]: 1 b"},
		"held":      {"reorder: 1m\n" + abc + inTurn, "1 a", "reorder: 1m\n" + cba + inTurn, "", "timeout 1 at 101 [a] expects [b]: 1 a"},
		"redact":    {abc + inTurn, "1 a token=hunter2, 2 a", abc + inTurn + secret, "2 b, 2 c", "timeout 1 at 101 [a] expects [b]: 1 a [redacted]"},
	} {
		t.Run(name, func(t *testing.T) {
			c.run(t, func(e *editor, to *spec.Spec) {
				e.forgetOutline()
				e.start(to)
			})
		})
	}
}

func TestEventsOfThePreviousVersionAreConverted(t *testing.T) {
	e := &editor{t: t, saved: checkpoint.Memory{}}
	e.start(e.parse(abc + inTurn))
	meaning, _ := e.judge.Spec.Digests()
	e.save()
	for range 2 {
		e.start(e.parse(cba + inTurn))
		e.save()
		event := engine.Event{Number: 0, Key: []byte("1")}
		if !e.judge.Converter(meaning)(&event) || event.Number != 2 || e.judge.Converter("another") != nil {
			t.Errorf("the event a has the number %d", event.Number)
		}
	}
}

func TestTheReleasedPacksCompile(t *testing.T) {
	var outlines map[string]*outline
	if err := json.Unmarshal(releasedPacks, &outlines); err != nil {
		t.Fatal(err)
	}
	for meaning, o := range outlines {
		if p, err := engine.Compile(o.grammar()); err != nil || !slices.Equal(p.Events(), o.Events) {
			t.Error(meaning, err)
		}
	}
}

// The fixture has an outline, and a segment of version 4. Its key had the event a, which was then removed from "a b c".
func TestStateWithAFormerEventIsRead(t *testing.T) {
	e := &editor{t: t}
	fixture, err := os.ReadFile("testdata/former-event-4.json")
	e.must(err)
	e.must(json.Unmarshal(fixture, &e.saved))
	e.start(e.parse("events: {c: ^c, b: ^b}\nexpect: b c"))
	e.tell("wait")
	if want := []string{"timeout 1 at 101 [a] expects [b c]: 1 a"}; !slices.Equal(e.heard, want) {
		t.Errorf("got %q", e.heard)
	}
}
