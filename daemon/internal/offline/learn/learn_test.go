package learn

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/offline/check"
	"riffle/spec"
)

// story is one key's lines, with %s for the key.
type story []string

// interleaved writes the stories of some keys as a log, twenty at a time. Each line gets a timestamp in place of @.
func interleaved(rng *rand.Rand, keys int, key func(n int) string, tell func(n int) story) string {
	const atOnce = 20
	var log strings.Builder
	var open []story
	at := time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)
	for n := 0; n < keys || len(open) > 0; {
		for ; n < keys && len(open) < atOnce; n++ {
			lines := slices.Clone(tell(n))
			for i := range lines {
				lines[i] = strings.ReplaceAll(lines[i], "%s", key(n))
			}
			open = append(open, lines)
		}
		i := rng.IntN(len(open))
		at = at.Add(130 * time.Millisecond)
		log.WriteString(strings.Replace(open[i][0], "@", at.Format("2006-01-02T15:04:05.000Z"), 1) + "\n")
		open[i] = open[i][1:]
		open = slices.DeleteFunc(open, func(s story) bool { return len(s) == 0 })
	}
	return log.String()
}

func numbered(n int) string { return fmt.Sprint(4000 + n) }

// orders tells "received (reserved || charged) shipped" in a form, which has %w for the event. Key 4100 is not charged.
func orders(rng *rand.Rand, form string) func(int) story {
	return func(n int) (lines story) {
		events := []string{"received", "reserved", "charged", "shipped"}
		if rng.IntN(2) == 0 {
			events[1], events[2] = events[2], events[1]
		}
		for _, event := range events {
			if n != 100 || event != "charged" {
				noise := strings.NewReplacer("%w", event, "%t", fmt.Sprint(rng.IntN(8)), "%u", []string{"ann", "bob", "cy", "dee", "eve"}[n%5])
				lines = append(lines, noise.Replace(form))
			}
		}
		return lines
	}
}

func learnFrom(t *testing.T, log string, o Options) (*Result, error) {
	o.Progress = func(string) {}
	return Learn(t.Context(), check.Job{Logs: []check.Log{{Name: "app.log", Reader: strings.NewReader(log)}}, Rest: func() error { return nil }}, o)
}

// mustLearn also makes sure that the spec passes lint and its own tests.
func mustLearn(t *testing.T, log string, o Options) (*Result, *spec.Spec) {
	t.Helper()
	r, err := learnFrom(t, log, o)
	if err != nil {
		t.Fatal(err)
	}
	s, err := spec.Parse("learnt", r.Text)
	if err != nil || len(s.Lint()) > 0 || len(s.Tests) == 0 {
		t.Fatalf("%v, or lint has findings, or there are no tests:\n%s", err, r.Text)
	}
	for _, test := range s.Tests {
		if differences := check.Test(t.Context(), s, test); differences != nil {
			t.Fatalf("%q:\n%s", differences, r.Text)
		}
	}
	return r, s
}

func expectOrders(t *testing.T, r *Result, s *spec.Spec, key string) {
	t.Helper()
	isExact := regexp.MustCompile(`(?m)^expect: \w*received \((\w*reserved \|\| \w*charged|\w*charged \|\| \w*reserved)\) \w*shipped$`).Match(r.Text)
	if !isExact || s.Key[0] != key || len(r.SetAside) != 1 {
		t.Errorf("want the key %s and one fault, and got %d with:\n%s", key, len(r.SetAside), r.Text)
	}
}

func TestFormsOfLines(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ form, key string }{
		"a key before the message": {"@ INFO [worker-%t] order=%s order %w by %u", "order"},
		"a key after the message":  {"@ INFO %w order %s for %u", "order"},
		"a key in a column":        {"@ INFO %s %w", "id"},
		"a key in brackets":        {"@ [%s] parcel %w", "id"},
		"a key with a shape":       {"@ %u has %w ord_x%s at desk %t", "ord"},
		"syslog from many hosts":   {"@ %u shop[%s]: order %w", "pid"},
		"no times":                 {"order %s %w", "order"},
		"logfmt":                   {"ts=@ level=info thread=%t user=%u order_id=%s msg=\"order %w\"", "order_id"},
		"JSON":                     {`{"ts":"@","thread":%t,"order":{"id":%s},"user":"%u","event":"%w"}`, "order.id"},
		"JSON with a message":      {`{"ts":"@","order":"%s","msg":"order %s %w in %t%t ms"}`, "order"},
		"a key inside a message":   {`{"ts":"@","msg":"order %s %w"}`, "order"},
		"quotes and escapes":       {"@ it's \x01 (order) \"order=%s\"\t%w # é", "order"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(1, 0))
			log := interleaved(rng, 400, numbered, orders(rng, c.form))
			r, s := mustLearn(t, log, Options{})
			expectOrders(t, r, s, c.key)
			again, err := learnFrom(t, log, Options{})
			if err != nil {
				t.Fatal(err)
			}
			if !bytes.Equal(again.Text, r.Text) {
				t.Errorf("the same log gave\n%s\nand\n%s", r.Text, again.Text)
			}
		})
	}
}

func TestKeysThatAreUsedAgain(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	tell := orders(rng, "@ order=%s order %w")
	log := interleaved(rng, 60, numbered, func(n int) story { return slices.Concat(tell(n), tell(n+60), tell(n+120), tell(n+180)) })
	r, s := mustLearn(t, log, Options{})
	expectOrders(t, r, s, "order")
	if s.Protocol.Once() {
		t.Error("the spec has once")
	}
}

func TestALogThatIsCutAtBothEnds(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	lines := slices.Collect(strings.Lines(interleaved(rng, 400, numbered, orders(rng, "@ order=%s order %w"))))
	r, s := mustLearn(t, strings.Join(lines[60:len(lines)-60], ""), Options{})
	expectOrders(t, r, s, "order")
}

func TestLinesThatOnlyLookKeyedAreLeftOut(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	tell := orders(rng, "@ order=%s order %w")
	log := interleaved(rng, 400, numbered, func(n int) story {
		return append(tell(n), fmt.Sprintf("@ order=9%07d address checked", rng.IntN(5000)))
	})
	r, s := mustLearn(t, log, Options{})
	expectOrders(t, r, s, "order")
}

func TestHealthyTakesEveryKey(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	r, _ := mustLearn(t, interleaved(rng, 400, numbered, orders(rng, "@ order=%s order %w")), Options{IsHealthy: true})
	if len(r.SetAside) > 0 {
		t.Errorf("%s was set aside:\n%s", r.SetAside[0].Reason, r.Text)
	}
}

func mail(rng *rand.Rand) func(int) story {
	return func(n int) story {
		smtpd, client := fmt.Sprintf("@ mx smtpd[%d]: ", 100+n), fmt.Sprintf("from c.example[192.0.2.%d]", rng.IntN(250))
		if n%3 > 0 {
			return story{smtpd + "connect " + client, smtpd + "NOQUEUE: reject " + client, smtpd + "disconnect " + client}
		}
		lines := story{smtpd + "connect " + client, smtpd + "%s: client=c.example", "@ mx qmgr[7]: %s: from=<a@b.example>, size=9", smtpd + "disconnect " + client}
		for range 1 + rng.IntN(3) {
			reply := []string{"Ok", "Accepted for delivery", "queued as usual", "Thanks"}[rng.IntN(4)]
			lines = append(lines, "@ mx smtp[8]: %s: to=<c@d.example>, status=sent ("+reply+")")
		}
		return append(lines, "@ mx qmgr[7]: %s: removed")
	}
}

func TestAThingIsPreferredToTheProcessThatServesIt(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	log := interleaved(rng, 1200, func(n int) string { return fmt.Sprintf("%010X", 0xA1B2C3D4E5+n*7919) }, mail(rng))
	r, s := mustLearn(t, log, Options{})
	if s.Key[0] != "id" || len(s.Protocol.Events()) != 4 {
		t.Errorf("want the queue id and four events:\n%s", r.Text)
	}
	for _, key := range []string{"pid", `smtpd\[(?P<pid>\d+)\]: `} {
		r, s = mustLearn(t, log, Options{Key: []string{key}})
		if s.Key[0] != "pid" {
			t.Errorf("with --key %s:\n%s", key, r.Text)
		}
	}
}

func TestEventsThatAreCodes(t *testing.T) {
	t.Parallel()
	for _, form := range []string{"@ job=%s E%w", "@ job %s event %w took a while", `{"job":%s,"code":%w}`} {
		rng := rand.New(rand.NewPCG(1, 0))
		_, s := mustLearn(t, interleaved(rng, 400, numbered, func(int) (lines story) {
			for _, code := range []string{"5", "22", []string{"9", "11"}[rng.IntN(2)], "26"} {
				lines = append(lines, strings.ReplaceAll(form, "%w", code))
			}
			return lines
		}), Options{})
		if events := s.Protocol.Events(); len(events) != 5 {
			t.Errorf("%s gave %q", form, events)
		}
	}
}

func TestASlowStepGetsItsOwnTimeout(t *testing.T) {
	t.Parallel()
	var log strings.Builder
	at := time.Date(2026, 3, 1, 10, 0, 0, 0, time.UTC)
	for n := range 100 {
		for _, step := range []struct {
			event string
			wait  time.Duration
		}{{"queued", 2 * time.Second}, {"started", 35 * time.Minute}, {"finished", time.Second}} {
			fmt.Fprintf(&log, "%s job=%d job %s\n", at.Format(time.RFC3339), n, step.event)
			at = at.Add(step.wait)
		}
	}
	r, s := mustLearn(t, log.String(), Options{})
	if s.Rules.Timeout != time.Minute || s.Rules.EventTimeouts["started"] != 2*time.Hour || s.Rules.Warmup != 2*time.Hour {
		t.Errorf("got:\n%s", r.Text)
	}
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	good := func(keys int) string { return interleaved(rng, keys, numbered, orders(rng, "@ order=%s order %w")) }
	random := interleaved(rng, 500, numbered, func(int) (lines story) {
		for range 1 + rng.IntN(9) {
			lines = append(lines, "@ user=%s page "+[]string{"viewed", "liked", "shared", "hidden"}[rng.IntN(4)])
		}
		return lines
	})
	for name, c := range map[string]struct{ log, key, want string }{
		"no lines":         {"", "", "no lines"},
		"no key":           {strings.Repeat("all is well\n", 500), "", "--key"},
		"too few keys":     {good(12), "", "longer log"},
		"any order":        {random, "", "order"},
		"one line a key":   {interleaved(rng, 500, numbered, func(int) story { return story{"@ id=%s served"} }), "id", "no order"},
		"an unknown field": {good(100), "basket", `"basket"`},
	} {
		_, err := learnFrom(t, c.log, Options{Key: strings.Fields(c.key)})
		if _, isRefused := errors.AsType[*Refusal](err); !isRefused || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want a refusal with %q", name, err, c.want)
		}
	}
}

func TestALargeLogIsSampledByKey(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	log := interleaved(rng, 4000, numbered, orders(rng, "@ order=%s order %w "+strings.Repeat("7", 4000)))
	r, _ := mustLearn(t, log, Options{})
	if r.Thinning < 2 || r.Keys > 2500 || len(r.SetAside) > 1 || !bytes.Contains(r.Text, []byte("||")) {
		t.Errorf("%d keys, 1 in %d, and %d set aside:\n%.600s", r.Keys, r.Thinning, len(r.SetAside), r.Text)
	}
}

func FuzzLearn(f *testing.F) {
	f.Add("@ order=%s order %w", "")
	f.Add(`{"a":%s,"b":"%w"}`, "a")
	f.Add("%w\xff '%s' \\", `'(\d+)'`)
	f.Fuzz(func(t *testing.T, form, key string) {
		rng := rand.New(rand.NewPCG(1, 0))
		r, err := learnFrom(t, interleaved(rng, 40, numbered, orders(rng, form)), Options{Key: strings.Fields(key)})
		if err != nil {
			return
		}
		if _, err := spec.Parse("learnt", r.Text); err != nil {
			t.Errorf("%v:\n%s", err, r.Text)
		}
	})
}
