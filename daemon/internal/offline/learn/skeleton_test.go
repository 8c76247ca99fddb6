package learn

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/violation"
	"riffle/spec"
)

func pick(rng *rand.Rand, choices ...string) string { return choices[rng.IntN(len(choices))] }

func expectOf(r *Result) string {
	return string(regexp.MustCompile(`(?m)^expect: (.*)$`).FindSubmatch(r.Text)[1])
}

// flaggedLines returns the numbers of the lines at which a spec finds violations.
func flaggedLines(t *testing.T, s *spec.Spec, lines ...string) (flagged []int64) {
	log := strings.ReplaceAll(strings.Join(lines, "\n")+"\n", "@ ", "2026-03-02T10:00:00Z ")
	check.Run(t.Context(), check.Job{
		Specs: []*spec.Spec{s}, Logs: []check.Log{{Name: "later.log", Reader: strings.NewReader(log)}},
		Report: func(v *violation.Violation) { flagged = append(flagged, v.Line) },
	})
	slices.Sort(flagged)
	return slices.Compact(flagged)
}

func TestSkeletons(t *testing.T) {
	t.Parallel()
	users := strings.Fields("ann bob cy dee eve fay gus hal ida")
	session := func(n int) string {
		return base64.StdEncoding.EncodeToString(fmt.Appendf(nil, "\xfb\xff%c%07d\xff\xff", n%251, n*7919))
	}
	for name, c := range map[string]struct {
		keys int
		key  func(n int) string
		tell func(rng *rand.Rand, n int) story
		// later are lines with values that the log did not have, of which only those in flagged are wrong.
		expect  string
		later   []string
		flagged []int64
	}{
		"incidental lines are left out": {
			400, numbered, func(rng *rand.Rand, _ int) story {
				lines := story{"@ req=%s Started " + pick(rng, "GET", "POST")}
				for rng.IntN(2) == 0 {
					lines = append(lines, "@ req=%s "+pick(rng, "Rendered home/index.html", "cache miss", "slow query"))
				}
				if rng.IntN(100) == 0 {
					lines = append(lines, "@ req=%s session expired")
				}
				return append(lines, "@ req=%s Completed")
			},
			"started completed",
			[]string{"@ req=1 Started PUT", "@ req=1 deprecated call", "@ req=1 Completed", "@ req=2 Started GET"}, []int64{4},
		},
		"two ways to end are found together": {
			400, numbered, func(rng *rand.Rand, n int) story {
				note := "@ mail=%s " + []string{"signature valid", "header rewritten", "list matched"}[n%3]
				lines := story{"@ mail=%s accepted", "@ mail=%s checked", "@ mail=%s " + pick(rng, "Passed CLEAN", "Blocked SPAM")}
				if n%50 == 0 {
					return slices.Insert(lines, rng.IntN(3), note)
				}
				return lines
			},
			"accepted checked (passed | blocked)",
			[]string{"@ mail=1 accepted", "@ mail=1 checked", "@ mail=1 Blocked VIRUS", "@ mail=2 accepted", "@ mail=2 checked"}, []int64{5},
		},
		"arrows are events, and users are not": {
			300, func(n int) string { return fmt.Sprintf("1xAb%02d-%06d-0h", n%90, n) }, func(_ *rand.Rand, n int) story {
				return story{"@ %s <= " + users[n%9] + "@a.example", "@ %s => " + users[n*n%9] + " R=local", "@ %s Completed"}
			},
			"in out completed",
			[]string{"@ 1xAc00-000001-0h <= zed@a.example", "@ 1xAc00-000001-0h => zed R=local", "@ 1xAc00-000001-0h Completed"}, nil,
		},
		"an id in base64 is whole": {
			300, session, func(_ *rand.Rand, n int) story {
				return story{"@ login accepted session=<%s>", "@ imap(" + users[n%9] + ")<%s>: disconnected"}
			},
			"accepted disconnected",
			[]string{"@ login accepted session=<a/b+c>", "@ login accepted session=<a/b+d>", "@ imap(zed)<a/b+c>: disconnected"}, []int64{2},
		},
		"a MAC address is used for ever": {
			12, func(n int) string { return fmt.Sprintf("00:00:5e:00:53:%02x", n*13) }, func(*rand.Rand, int) story {
				return slices.Repeat(story{"@ dhcpd: REQUEST from %s via eth0", "@ dhcpd: GRANT to %s via eth0"}, 40)
			},
			"request grant",
			[]string{"@ dhcpd: GRANT to 00:00:5e:00:53:ff via eth0"}, []int64{1},
		},
		"a key that follows each step's word": {
			300, func(n int) string { return fmt.Sprintf("lib%s++%d:%s", users[n%9], n, []string{"amd64", "all"}[n%2]) },
			func(*rand.Rand, int) story {
				return story{"@ fetch %s 1.0", "@ status half-installed %s 1.0", "@ status installed %s 1.0"}
			},
			"fetch half_installed installed",
			[]string{"@ fetch a:i386 2", "@ status half-installed a:i386 2"}, []int64{2},
		},
		"a stack trace is no protocol": {
			300, numbered, func(_ *rand.Rand, n int) story {
				if n%2 == 0 {
					return story{"@ job=%s started", "@ job=%s finished"}
				}
				return story{"@ job=%s started", "@ job=%s failed" + strings.Repeat("\n/gems/v1/run.rb: in call\n/gems/v1/run.rb: in invoke", 9)}
			},
			"started (finished | failed)",
			[]string{"@ job=1 started"}, []int64{1},
		},
		"a log without a key": {
			1, numbered, func(*rand.Rand, int) story {
				return slices.Repeat(story{"@ snapshot begun", "@ snapshot written", "@ snapshot verified"}, 100)
			},
			"snapshot_begun snapshot_written verified",
			[]string{"@ snapshot begun", "@ snapshot verified"}, []int64{2},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(1, 0))
			r, s := mustLearn(t, interleaved(rng, c.keys, c.key, func(n int) story { return c.tell(rng, n) }), Options{})
			sorted := func(expect string) []string { return slices.Sorted(slices.Values(strings.Split(expect, ""))) }
			if !slices.Equal(sorted(expectOf(r)), sorted(c.expect)) {
				t.Errorf("want %s, with its choices in any order:\n%s", c.expect, r.Text)
			}
			if got := flaggedLines(t, s, c.later...); !slices.Equal(got, c.flagged) {
				t.Errorf("flagged the later lines %v, want %v:\n%s", got, c.flagged, r.Text)
			}
		})
	}
}

func TestALoopThatOnlyUnfinishedKeysShow(t *testing.T) {
	t.Parallel()
	whole := []trace{{events: []int{0, 1, 2, 3}}}
	cut := []trace{{events: []int{1, 2}}, {events: []int{1, 2, 1, 2}}}
	got := eventsOf(mended(cut, whole, edges{isInitial: map[int]bool{0: true}, isFinal: map[int]bool{3: true}}))
	if len(got) != 1 || !slices.Equal(got[0], []int{0, 1, 2, 1, 2, 3}) {
		t.Errorf("got %v", got)
	}
}

func TestTheTrialSeesNothingOfTheLastQuarter(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	r, _ := mustLearn(t, interleaved(rng, 800, numbered, func(n int) story {
		if n > 650 && n%10 == 0 {
			return story{"@ job=%s cached", "@ job=%s finished"}
		}
		return story{"@ job=%s started", "@ job=%s finished"}
	}), Options{})
	if r.Chosen.Flagged < 5 || len(r.SetAside) > 0 {
		t.Errorf("the trial flagged %d, and %d keys are set aside:\n%s", r.Chosen.Flagged, len(r.SetAside), r.Text)
	}
}

func TestTheReportSaysWhatTheSpecCannotDo(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	r, err := learnFrom(t, interleaved(rng, 400, numbered, func(n int) story {
		if n%4 == 0 {
			return story{"@ call=%s dialled"}
		}
		if n%60 == 1 {
			return story{"@ call=%s dialled", "@ call=%s codec changed", "@ call=%s answered"}
		}
		return story{"@ call=%s dialled", "@ call=%s answered"}
	}), Options{})
	if err != nil {
		t.Fatal(err)
	}
	var report bytes.Buffer
	r.Report(&report)
	for _, want := range []string{"warning: nothing can time out", "99% of the lines, and 100% of the keys", "codec changed'  # 7 lines"} {
		if !strings.Contains(report.String(), want) {
			t.Errorf("no %q in:\n%s\n%s", want, &report, r.Text)
		}
	}
}

func TestAKeyOfSeveralFields(t *testing.T) {
	t.Parallel()
	for _, form := range []string{"@ host=%s %w the task", `{"ts":"@","host":"%s,"step":"%w"}`} {
		key := func(n int) string {
			if form[0] == '{' {
				return fmt.Sprintf(`h%d","task":%d`, n%4, 5000+n/4)
			}
			return fmt.Sprintf("h%d task=%d", n%4, 5000+n/4)
		}
		rng := rand.New(rand.NewPCG(1, 0))
		r, s := mustLearn(t, interleaved(rng, 400, key, orders(rng, form)), Options{Key: []string{"host", "task"}})
		if !slices.Equal(s.Key, []string{"host", "task"}) || r.Keys != 400 || len(r.SetAside) != 1 {
			t.Errorf("%d keys, of which %d are set aside:\n%s", r.Keys, len(r.SetAside), r.Text)
		}
	}
}

func TestCSVThatIsGroupedByKey(t *testing.T) {
	t.Parallel()
	log := "case;due;activity;done at\n"
	for n := range 200 {
		began := time.Date(2026, 3, 1, n*7%200, 0, 0, 0, time.UTC)
		for i, step := range []string{"opened", `"paid; in full"`, "closed"} {
			at := began.Add(time.Duration(i) * 5 * time.Minute)
			log += fmt.Sprintf("c%d;%s;%s;%s\n", 1000+n, began.AddDate(0, 1, 0).Format(time.DateOnly), step, at.Format(time.RFC3339))
		}
	}
	r, s := mustLearn(t, log, Options{})
	if expectOf(r) != "opened paid_in closed" || s.Rules.Timeout != 15*time.Minute || !bytes.Contains(r.Text, []byte("time: {field: done at}")) {
		t.Errorf("got:\n%s", r.Text)
	}
}

func TestAllLearnsEachProtocol(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	log := interleaved(rng, 600, numbered, func(n int) story {
		return []story{{"@ job=%s queued", "@ job=%s started", "@ job=%s finished"}, {"@ call=%s dialled", "@ call=%s answered"}}[n%2]
	})
	job := check.Job{Logs: []check.Log{{Name: "app.log", Reader: strings.NewReader(log)}}, Rest: func() error { return nil }}
	results, err := All(t.Context(), job, Options{Progress: func(string) {}})
	var names []string
	for _, r := range results {
		names = append(names, r.Name)
	}
	if err != nil || !slices.Equal(names, []string{"queued-finished", "dialled-answered"}) {
		t.Errorf("got %q and %v", names, err)
	}
}

func TestWhoDidAStepIsNoPartOfIt(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 0))
	r, _ := mustLearn(t, interleaved(rng, 600, numbered, func(n int) (lines story) {
		for _, step := range []string{"opened", "closed"} {
			lines = append(lines, fmt.Sprintf(`{"ts":"@","ticket":%%s,"activity":%q,"clerk":"desk %c"}`, step, 'a'+n%8))
		}
		return lines
	}), Options{})
	if expectOf(r) != "opened closed" {
		t.Errorf("got:\n%s", r.Text)
	}
}
