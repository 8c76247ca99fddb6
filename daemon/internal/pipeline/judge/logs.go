package judge

import (
	"cmp"
	"errors"
	"regexp"
	"slices"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/pipeline/origin"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/daemon/internal/state/wire"
	"riffle/engine"
	"riffle/spec"
)

const (
	// maxOrigins bounds what files that come and go for ever can leave behind.
	maxOrigins     = 10_000
	originsVersion = 1
)

// origins turns the monitors' labels back into origins. It keeps just those that origin.FromLabel gets wrong, which as a rule is none.
type origins struct {
	isInFleet bool
	byLabel   map[string]origin.Origin
	// labels are those of byLabel, oldest first.
	labels    []string
	isUnsaved bool
}

func (x *origins) of(label string) origin.Origin {
	if o, isKept := x.byLabel[label]; isKept {
		return o
	}
	return origin.FromLabel(label, x.isInFleet)
}

// add reports whether o's label stood for something else, and whether the oldest origin had to make room.
func (x *origins) add(o origin.Origin) (isNews, hasDropped bool) {
	label := o.Label()
	if x.of(label) == o {
		return false, false
	}
	if x.byLabel == nil {
		x.byLabel = map[string]origin.Origin{}
	}
	if _, isKept := x.byLabel[label]; !isKept {
		x.labels = append(x.labels, label)
	}
	x.byLabel[label] = o
	hasDropped = len(x.labels) > maxOrigins
	if hasDropped {
		delete(x.byLabel, x.labels[0])
		x.labels = x.labels[1:]
	}
	x.isUnsaved = true
	return true, hasDropped
}

func (x *origins) save(c *checkpoint.Changes, key string) {
	if !x.isUnsaved || len(x.labels) == 0 {
		return
	}
	out := []byte{originsVersion}
	for _, label := range x.labels {
		o := x.byLabel[label]
		out = wire.AppendBytes(wire.AppendBytes(wire.AppendBytes(out, o.Host), o.Name), o.GapGroup)
	}
	c.Put(key, out)
	x.isUnsaved = false
}

func (x *origins) load(saved []byte) error {
	if saved == nil {
		return nil
	}
	in := wire.Reader{Rest: saved}
	isKnownVersion := in.Uint() == originsVersion
	for isKnownVersion && len(in.Rest) > 0 {
		x.add(origin.Origin{Host: string(in.Bytes()), Name: string(in.Bytes()), GapGroup: string(in.Bytes())})
	}
	if !isKnownVersion || in.Bad {
		return errors.New("the names of its logs are damaged, or in a newer format")
	}
	x.isUnsaved = false
	return nil
}

// Meet implements order.Consumer.
func (j *Judge) Meet(o origin.Origin) {
	isNews, hasDropped := j.origins.add(o)
	if hasDropped {
		j.count(notice.Ungrouped, 1)
	}
	if isNews && j.Spec.Rules.OneLog {
		j.monitors.SetRules(j.rulesOf(j.Spec)) // keys may be filed under the log that the label stood for
	}
}

// rulesOf returns a spec's rules as its monitors get them.
func (j *Judge) rulesOf(s *spec.Spec) engine.Rules {
	rules := s.Rules
	isKeyOfOneFile := slices.Contains(s.Key, "source.name")
	rules.LogOf = func(label string) string { return logOf(j.origins.of(label), isKeyOfOneFile) }
	return rules
}

// date matches 2026-03-01 and 20260301 with any time after them, and a day of the week.
var date = regexp.MustCompile(`(?:19|20)\d\d[-_./]?[01]\d[-_./]?[0-3]\d(?:[-_.:T]?\d+)*|\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)\b`)

// logOf returns what one_log takes for one log. Files whose names differ only in a date are, since a key can go on in the next day's file.
func logOf(o origin.Origin, isKeyOfOneFile bool) string {
	o.Name = cmp.Or(o.GapGroup, o.Name)
	if !isKeyOfOneFile {
		o.Name = date.ReplaceAllLiteralString(o.Name, "*")
	}
	return o.LogLabel()
}
