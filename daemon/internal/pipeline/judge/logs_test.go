package judge

import (
	"fmt"
	"testing"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/engine/unstable"
	"riffle/spec"
)

func TestWhichLabelsAreOneLog(t *testing.T) {
	for isInFleet, cases := range map[bool]map[string]string{
		false: {
			"/var/log/app.log":                         "/var/log/app.log",
			"/var/log/job-17.log":                      "/var/log/job-17.log",
			"/pg/postgresql-Mon.log":                   "/pg/postgresql-*.log",
			"/var/log/remote/web1/2026/03/01/auth.log": "/var/log/remote/web1/*/auth.log",
			"app-2026-03-01T10:17:00.log":              "app-*.log",
			"otlp/shop@web-1:80":                       "otlp",
			"/var/log/otlp/shop.log":                   "/var/log/otlp/shop.log",
			"a:otlp/shop.log":                          "a:otlp/shop.log",
		},
		true: {
			"web20260301:/var/log/app.log": "web20260301:/var/log/app.log",
			"web1:":                        "web1:",
			"db1:/pg/postgresql-2026-03-01_000000.log": "db1:/pg/postgresql-*.log",
			"web1:otlp/shop@web-1":                     "web1:otlp",
		},
	} {
		for label, want := range cases {
			if got := logOf(origin.FromLabel(label, isInFleet), false); got != want {
				t.Errorf("%s: got %s, want %s", label, got, want)
			}
		}
	}
}

func TestAGapExcusesOnlyTheKeysOfItsLog(t *testing.T) {
	s, err := spec.Parse("ab.yaml", []byte("events: {a: a, b: b}\nexpect: a b\ntimeout: 4s\nwarmup: 1h\none_log: true"))
	if err != nil {
		t.Fatal(err)
	}
	type o = origin.Origin
	for name, c := range map[string]struct {
		key, gap  o
		isExcused bool
	}{
		"a folder called otlp":       {o{Name: "otlp/a.log"}, o{Name: "otlp/b.log"}, false},
		"such a file itself":         {o{Name: "otlp/a.log"}, o{Name: "otlp/a.log"}, true},
		"such a file and a listener": {o{Name: "otlp/a.log"}, o{Name: "otlp"}, false},
		"such a folder in a fleet":   {o{Host: "h:", Name: "otlp/a.log"}, o{Host: "h:", Name: "otlp/b.log"}, false},
		"a sender and its listener":  {o{Name: "otlp/shop", GapGroup: "otlp"}, o{Name: "otlp"}, true},
		"another plugin's group":     {o{Name: "topic 1", GapGroup: "broker"}, o{Name: "broker"}, true},
		"another host's group":       {o{Host: "h:", Name: "topic 1", GapGroup: "broker"}, o{Host: "i:", Name: "broker"}, false},
		"a member with a colon":      {o{Host: "h:1:", Name: "otlp/shop", GapGroup: "otlp"}, o{Host: "h:1:", Name: "otlp"}, true},
		"a whole host":               {o{Host: "h:", Name: "a.log"}, o{Host: "h:"}, true},
		"a date before a colon":      {o{Name: "2026-03-01T23:00.log"}, o{Name: "2026-03-02T00:00.log"}, true},
		"a file that ends in colon":  {o{Name: "jobs:1"}, o{Name: "jobs:"}, false},
	} {
		for _, when := range []string{"at once", "after a restart", "for a key that was stored without its origin"} {
			timeouts, saved := 0, checkpoint.Memory{}
			start := func() *Judge {
				set := NewSet(notice.NewBoard(zap.NewNop()), func(*violation.Violation) { timeouts++ })
				set.IsInFleet = c.key.Host != ""
				if _, err := set.Load([]*spec.Spec{s}, saved); err != nil {
					t.Fatal(err)
				}
				return set.Judges[0]
			}
			j := start()
			j.Meet(c.key)
			j.Event(&engine.Event{At: 1, Source: c.key.Label()}, &engine.LogClock{Source: c.key.Label()}, unstable.Slack{})
			if when != "at once" {
				var b checkpoint.Barrier
				j.Barrier(&b, order.SequencerState{})
				saved.Apply(b.Changes)
				j = start()
			}
			if when == "for a key that was stored without its origin" {
				delete(saved, j.originsKey())
				j = start()
				j.Meet(c.key)
			}
			j.Meet(c.gap)
			j.Gap(c.gap.Label())
			j.Watermark(engine.Time(time.Minute))
			if (timeouts == 0) != c.isExcused {
				t.Errorf("%s, %s: %d timeouts", name, when, timeouts)
			}
		}
	}
}

func TestOriginsOfFormat1AndTheirLimit(t *testing.T) {
	var x origins
	if err := x.load([]byte("\x01\x02h:\x01a\x01g")); err != nil || x.of("h:a") != (origin.Origin{Host: "h:", Name: "a", GapGroup: "g"}) {
		t.Fatal("got", x, err)
	}
	if x.load([]byte{2}) == nil || new(origins).load([]byte{1, 9}) == nil {
		t.Error("a newer or damaged value is taken")
	}
	for i := range maxOrigins {
		x.add(origin.Origin{Name: fmt.Sprint(i), GapGroup: "g"})
	}
	if len(x.byLabel) != maxOrigins || x.of("h:a").GapGroup != "" || x.of("0").GapGroup != "g" {
		t.Error("not just the oldest is forgotten")
	}
}
