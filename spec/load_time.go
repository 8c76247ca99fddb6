package spec

import (
	"cmp"
	"fmt"
	"slices"
	"time"
	_ "time/tzdata" // a static binary cannot count on the machine's zone files

	"riffle/spec/internal/stamp"
	"riffle/spec/strictyaml"
)

// timeSettings loads the spec's time key.
func (l *loader) timeSettings(n strictyaml.Node) {
	m := n.Map()
	field := m.Get("field").Text("")
	layout := m.Get("layout").Text("")
	zoneName := m.Get("zone").Text("Local")
	search := m.Get("search").Int(stamp.Window, 0, 1<<20)
	m.Close()
	if err := stamp.CheckLayout(layout); layout != "" && err != nil {
		m.Get("layout").Fail(err.Error())
	}
	zone, err := loadZone(zoneName)
	if err != nil {
		m.Get("zone").Fail(fmt.Sprintf("unknown zone %q: use a name such as Europe/Berlin or UTC, or an offset such as +02:00", zoneName))
		zone = time.UTC
	}
	l.stamps = stamp.NewParser(layout, zone, search)
	l.timeText = fmt.Sprintf("%q %q %q %d", field, layout, zoneName, search)

	l.time = timeFields{named: noField, date: l.field("date"), timeOfDay: l.field(cmp.Or(field, "time"))}
	if field != "" {
		l.time.named = l.field(field)
	}
	for _, usual := range usualTimeFields {
		if usual != field {
			l.time.usual = append(l.time.usual, l.field(usual))
		}
	}
}

// keepSuppliedTimeFields is for a text spec whose patterns are loaded. Its lines
// have only the fields that those capture.
func (l *loader) keepSuppliedTimeFields() {
	if l.time.named != noField && !l.supplied(l.time.named) {
		l.root.Get("time").Fail(fmt.Sprintf("no pattern captures the time field %q: add a group (?P<%[1]s>…)", l.fields[l.time.named]))
	}
	l.time.usual = slices.DeleteFunc(l.time.usual, func(field int) bool { return !l.supplied(field) })
	if !l.supplied(l.time.date) {
		l.time.date = noField
	}
	if l.time.named == noField && len(l.time.usual) == 0 {
		l.dating = l.timeText
	}
}

func loadZone(name string) (*time.Location, error) {
	if t, err := time.Parse("-07:00", name); err == nil {
		_, offset := t.Zone()
		return time.FixedZone(name, offset), nil
	}
	return time.LoadLocation(name)
}
