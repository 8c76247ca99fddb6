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

// timing loads the time key of the spec or of an event.
func (l *loader) timing(n strictyaml.Node) timing {
	m := n.Map()
	field := m.Get("field").Text("")
	layout := m.Get("layout").Text("")
	zoneName := m.Get("zone").Text("Local")
	search := m.Get("search").Int(stamp.Window, 0, 1<<20)
	plus, unit := l.plus(m)
	m.Close()
	if err := stamp.CheckLayout(layout); layout != "" && err != nil {
		m.Get("layout").Fail(err.Error())
	}
	zone, err := loadZone(zoneName)
	if err != nil {
		m.Get("zone").Fail(fmt.Sprintf("unknown zone %q: use a name such as Europe/Berlin or UTC, or an offset such as +02:00", zoneName))
		zone = time.UTC
	}

	t := timing{
		text:      fmt.Sprintf("%q %q %q %d", field, layout, zoneName, search),
		place:     n.Position(),
		stamps:    stamp.NewParser(layout, zone, search),
		zone:      l.zoneNumber(zone),
		named:     noField,
		date:      l.field("date"),
		timeOfDay: l.field(cmp.Or(field, "time")),
		plus:      plus,
		unit:      unit,
	}
	if plus != noField {
		t.text += fmt.Sprintf(" plus %q %d", l.fields[plus], unit)
	}
	if field != "" {
		t.named = l.field(field)
	}
	for _, usual := range usualTimeFields {
		if usual != field {
			t.usual = append(t.usual, l.field(usual))
		}
	}
	return t
}

var units = map[string]time.Duration{"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "ms": time.Millisecond, "s": time.Second}

// plus loads time.plus and time.unit. The unit has no default, since a wrong one would go unnoticed.
func (l *loader) plus(m *strictyaml.Map) (field int, unit time.Duration) {
	plus, named := m.Get("plus"), m.Get("unit")
	switch {
	case plus.Text("") == "" && (named.Present() || plus.Present()):
		plus.Fail("plus must name the field that says how long it took, as in {plus: took, unit: ms}")
	case plus.Present() && !named.Present():
		plus.Fail("plus needs the unit of its field: add unit, which is ns, us, ms or s")
	case plus.Present():
		return l.field(plus.Text("")), units[named.OneOf("ms", "s", "us", "µs", "ns")]
	}
	return noField, 0
}

// zoneNumber returns a zone's place in l.zones.
func (l *loader) zoneNumber(zone *time.Location) int32 {
	for number, known := range l.zones {
		if known.String() == zone.String() {
			return int32(number)
		}
	}
	l.zones = append(l.zones, zone)
	return int32(len(l.zones) - 1)
}

// pruneTimeFields leaves each dialect only the time fields that its lines can have.
func (l *loader) pruneTimeFields() {
	for _, d := range l.dialects {
		isMissing := func(field int) bool {
			return !slices.ContainsFunc(l.logged, func(e *event) bool { return e.dialect == d && l.mayHave(e, field) })
		}
		t := &d.time
		// Dialects that inherit the spec's time share the array.
		t.usual = slices.DeleteFunc(slices.Clone(t.usual), isMissing)
		if isMissing(t.date) {
			t.date = noField
		}
		l.checkTimeField(t, t.named, "time field")
		l.checkTimeField(t, t.plus, "time.plus field")
		l.hasPlus = l.hasPlus || t.plus != noField
	}
}

// chooseDater finds out whether it matters to a line's time which dialect it is in.
func (l *loader) chooseDater() {
	first := l.firstDialect()
	differs := func(d *dialect) bool { return !d.datesByTextAlone() || d.time.text != first.time.text }
	isUniform := !differs(first) && !slices.ContainsFunc(l.dialects, differs)
	if isUniform || len(l.dialects) <= 1 {
		l.dater = first
	}
	// A stamp has its zone's number, and only 0 means the same in every spec.
	if isUniform && first.time.zone == 0 {
		l.dating = first.time.text
	}
}

// checkTimeField refuses a field of time that none of the events which it is for can have.
func (l *loader) checkTimeField(t *timing, field int, what string) {
	hasIt := func(e *event) bool { return e.dialect.time.text == t.text && l.mayHave(e, field) }
	if field != noField && !slices.ContainsFunc(l.logged, hasIt) {
		message := fmt.Sprintf("no pattern captures the %s %q: add a group (?P<%[2]s>…)", what, l.fields[field])
		l.root.Get("time").FailAt(t.place, message+l.orColumn())
	}
}

func loadZone(name string) (*time.Location, error) {
	if t, err := time.Parse("-07:00", name); err == nil {
		_, offset := t.Zone()
		return time.FixedZone(name, offset), nil
	}
	return time.LoadLocation(name)
}
