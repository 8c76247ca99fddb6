package simulation

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Essence returns each alarm as text, in order, without what depends on when it was reported.
func (o *Outcome) Essence() []string {
	var list []string
	for _, a := range o.Alarms {
		list = append(list, fmt.Sprint(a.Spec, " ", a.Kind, " ", a.Key["k"], " ", a.At.Format(time.StampMilli), " ", a.Text))
	}
	return list
}

// Differs returns an error unless both outcomes have the same alarms, in any order.
func (o *Outcome) Differs(want *Outcome) error { return differ(o.Essence(), want.Essence()) }

// differ compares two lists, in any order.
func differ(got, want []string) error {
	got = slices.Sorted(slices.Values(got))
	want = slices.Sorted(slices.Values(want))
	if !slices.Equal(got, want) {
		return fmt.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	return nil
}

// IDs returns the alarms' ids, sorted.
func (o *Outcome) IDs() []string { return slices.Sorted(maps.Keys(o.seen)) }

func (o *Outcome) alarmOf(key string) (Alarm, bool) {
	at := slices.IndexFunc(o.Alarms, func(a Alarm) bool { return a.Key["k"] == key })
	if at < 0 {
		return Alarm{}, false
	}
	return o.Alarms[at], true
}

// FalseAlarm returns an error if a correct key had an alarm.
func (o *Outcome) FalseAlarm(h *History) error {
	for _, a := range o.Alarms {
		if h.Keys[a.Key["k"]].Fate == Correct {
			return fmt.Errorf("a false alarm at %s: %s", a.Reported.Format(time.StampMilli), a.Reason)
		}
	}
	return nil
}

// Missed returns an error if a key of one of the fates had no alarm.
func (o *Outcome) Missed(h *History, fates ...Fate) error {
	for _, name := range slices.Sorted(maps.Keys(h.Keys)) {
		if _, hasAlarm := o.alarmOf(name); !hasAlarm && slices.Contains(fates, h.Keys[name].Fate) {
			return fmt.Errorf("the %s key %s had no alarm", h.Keys[name].Fate, name)
		}
	}
	return nil
}

// Untimely returns an error if a stuck key did not time out after its real wait, give or take some slack.
// The history's lateness may delay a timeout further, but excuses no early one.
func (o *Outcome) Untimely(h *History, slack time.Duration) error {
	shortest := Timeout - slack
	longest := Timeout + slack + h.Lateness()
	for _, a := range o.Alarms {
		key := h.Keys[a.Key["k"]]
		waited := a.Reported.Sub(key.Began)
		if key.Fate == Stuck && (waited < shortest || waited > longest) {
			return fmt.Errorf("the key %s timed out after %s, and not after %s to %s", a.Key["k"], waited, shortest, longest)
		}
	}
	return nil
}

// String writes the logs, each line after when it was really written.
func (h *History) String() string {
	var text strings.Builder
	for i, lines := range h.Logs {
		fmt.Fprintln(&text, "log", i)
		for _, line := range lines {
			fmt.Fprintf(&text, "  %s  %s\n", line.Written.Format("15:04:05.000"), line.Text())
		}
	}
	return text.String()
}
