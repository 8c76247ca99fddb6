package htmlreport

import (
	"cmp"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"maps"
	"slices"
	"strings"
	"time"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/explain"
	"riffle/daemon/internal/offline/waits"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	pageStyle string
)

func pageTemplate() *template.Template {
	functions := template.FuncMap{"number": readable.Number[uint64], "count": readable.Count[uint64], "noun": nounFor}
	return template.Must(template.New("page").Funcs(functions).Parse(pageSource))
}

func nounFor(n uint64, noun string) string {
	if n == 1 {
		return noun
	}
	return noun + "s"
}

// These bound the page's lists.
const shownLogs, shownWarnings, shownEvents = 20, 50, 100

// pageView is what page.html shows.
type pageView struct {
	Policy           string
	Style            template.CSS
	Version, Written string
	// Verdict is the headline, and Tone its class.
	Verdict, Tone             string
	Period, Zone              string
	Logs                      []string
	IsPartial                 bool
	Lines, Events, Violations uint64
	Keys                      string
	Errors, Warnings          []string
	// LeftOut says which violations the page has no timeline for.
	LeftOut string
	Charts  []chart
	Specs   []*specView
}

type specView struct {
	Number                            int
	Name, File, Description, Severity string
	Expect, Key, Deadlines            string
	Events, Violations, Recovered     uint64
	Keys                              string
	Diagram                           template.URL
	Table                             []eventRow
	// Unlisted counts the events that the table has no room for, and Elsewhere the violations at places that are not shown.
	Unlisted, Elsewhere, Unmeasured uint64
	Places                          []*placeView
}

type eventRow struct {
	Name                  string
	Count                 uint64
	Median, High, Longest string
	Faults                []string
}

type placeView struct {
	Number            int
	Spec, Kind, Title string
	Count             uint64
	Diagram           template.URL
	Examples          []exampleView
	spread            *spread
}

// Shown is the number of examples.
func (p *placeView) Shown() uint64 { return uint64(len(p.Examples)) }

// Listed are the examples that are in view at once, so that a long list does not bury the next place.
func (p *placeView) Listed() []exampleView {
	const usual, most = 5, 8
	if len(p.Examples) <= most {
		return p.Examples
	}
	return p.Examples[:usual]
}

// Folded are the other examples.
func (p *placeView) Folded() []exampleView { return p.Examples[len(p.Listed()):] }

func (r *Report) view(result *check.Result) *pageView {
	digest := sha256.Sum256([]byte(pageStyle))
	styleHash := base64.StdEncoding.EncodeToString(digest[:])
	v := &pageView{
		Policy: "default-src 'none'; img-src data:; style-src 'sha256-" + styleHash + "'; base-uri 'none'; form-action 'none'",
		Style:  template.CSS(pageStyle), IsPartial: r.job.Partial, Lines: result.Lines, Violations: result.Violations(),
	}
	for i := range result.Specs {
		v.Specs = append(v.Specs, r.specView(&result.Specs[i]))
		v.Events += result.Specs[i].Events
	}
	places := r.placeViews(v.Specs)
	v.Keys = keysOf(result.Specs)
	v.Charts = r.charts(places)
	v.LeftOut = leftOut(places, v.Violations)
	v.Verdict, v.Tone = verdictOf(v, len(result.Errors) > 0)
	v.Period, v.Zone = r.period()

	var logs, failures []string
	for _, log := range r.job.Logs {
		logs = append(logs, log.Name)
	}
	for _, err := range result.Errors {
		failures = append(failures, err.Error())
	}
	warnings := result.Warnings()
	if r.spool.trouble != nil && v.Violations > 0 {
		warnings = slices.Insert(warnings, 0, fmt.Sprintf("some timelines in this report lack lines, because %v", r.spool.trouble))
	}
	for _, n := range r.board.Entries() {
		warnings = append(warnings, fmt.Sprintf("spec %s had too many timeouts to follow them all, "+
			"so this report does not know whether %s of them were answered late",
			n.Spec, readable.Number(n.Count)))
	}
	v.Logs = r.listed(logs, shownLogs)
	v.Errors = r.listed(failures, shownWarnings)
	v.Warnings = r.listed(warnings, shownWarnings)
	return v
}

// listed returns the first texts, and says how many more there are.
func (r *Report) listed(texts []string, most int) []string {
	var list []string
	for _, text := range texts[:min(len(texts), most)] {
		list = append(list, r.shown(text))
	}
	if len(texts) > most {
		list = append(list, "and "+readable.Number(len(texts)-most)+" more")
	}
	return list
}

func verdictOf(v *pageView, isCutShort bool) (verdict, tone string) {
	switch {
	case isCutShort:
		return readable.Count(v.Violations, "violation") + " in what could be read", "error"
	case v.Violations > 0:
		return readable.Count(v.Violations, "violation"), "error"
	case v.Events == 0:
		return "Nothing was checked", "warning"
	case slices.ContainsFunc(v.Specs, func(s *specView) bool { return s.Events == 0 }):
		return "No violations, but not every spec had events", "warning"
	default:
		return "No violations", "good"
	}
}

func (r *Report) period() (period, zone string) {
	const zoneLayout = "UTC-07:00"
	if r.first == engine.NoTime {
		return "", time.Now().Format(zoneLayout)
	}
	first, last := r.first.UTC(), r.last.UTC()
	zone = moment(first, zoneLayout)
	if later := moment(last, zoneLayout); later != zone {
		zone += ", and later " + later
	}
	return moment(first, toSecond) + " to " + moment(last, toSecond), zone
}

func keysOf(specs []check.SpecResult) string {
	var keys uint64
	about := ""
	for i := range specs {
		n, isExact := specs[i].Keys()
		keys += n
		if !isExact {
			about = "about "
		}
	}
	return about + readable.Number(keys)
}

func leftOut(places []*placeView, violations uint64) string {
	var shown, placed uint64
	for _, p := range places {
		shown += p.Shown()
		placed += p.Count
	}
	if shown == violations {
		return ""
	}
	text := fmt.Sprintf("This page has timelines for %s of the %s violations: the first and last at each place, and others drawn at random.",
		readable.Number(shown), readable.Number(violations))
	if placed < violations {
		text += fmt.Sprintf(" It lists %s, and leaves out others that have %s.",
			readable.Count(len(places), "place"), readable.Count(violations-placed, "violation"))
	}
	return text + " The counts of violations are exact, and the standard output of riffle check has every one."
}

// picture makes an image of a drawing, which has names of events but no text from a log.
func picture(t *tally, marks engine.Marks) template.URL {
	return template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(t.spec.Protocol.MarkedSVG(marks))))
}

// placeViews returns the places that are shown, and adds each to its spec.
func (r *Report) placeViews(specs []*specView) []*placeView {
	places := r.places.choose()
	timelines := r.spool.timelines(places)
	var views []*placeView
	for i, p := range places {
		marks := engine.Marks{Expected: p.first.Expected, Kind: engine.Kind(p.first.Kind)}
		for _, step := range p.first.Trace {
			marks.Trace = append(marks.Trace, step.Event)
		}
		s := specs[p.tally.index]
		view := &placeView{
			Number: i + 1, Spec: s.Name, Kind: p.first.Kind, Title: p.title(), Count: p.count,
			Diagram: picture(p.tally, marks), spread: &p.spread,
		}
		for _, e := range p.shown {
			view.Examples = append(view.Examples, r.exampleView(p.tally, e, timelines[e.entry]))
		}
		view.Examples[0].IsOpen = true
		s.Places = append(s.Places, view)
		s.Elsewhere -= p.count
		views = append(views, view)
	}
	return views
}

func (r *Report) specView(result *check.SpecResult) *specView {
	s := result.Spec
	t := r.tallies[result.Spec]
	v := &specView{
		Number: t.index + 1, Name: readable.Safe(s.Name), File: readable.Safe(s.File),
		Description: strings.TrimSpace(s.Description), Severity: s.Severity,
		Expect: readable.Cut(s.Protocol.String(), 300), Key: readable.Safe(strings.Join(s.Key, ", ")),
		Deadlines: readable.Cut(strings.Join(explain.Deadlines(s), "; "), 300),
		Events:    result.Events, Violations: result.Violations, Elsewhere: result.Violations,
		Unmeasured: t.waits.Unmeasured, Recovered: t.recovered,
		Keys: keysOf([]check.SpecResult{*result}),
	}
	marks := engine.Marks{Notes: map[string][]string{}, Faults: map[string][]string{}}
	for number, name := range t.events {
		row := t.row(number)
		marks.Notes[name] = []string{readable.Count(row.Count, "time")}
		marks.Faults[name] = row.Faults
		if row.Median != "" {
			marks.Notes[name] = append(marks.Notes[name], "next in "+row.Median)
		}
		v.Table = append(v.Table, row)
	}
	v.Diagram = picture(t, marks)
	if len(v.Table) > shownEvents {
		slices.SortStableFunc(v.Table, func(a, b eventRow) int {
			return cmp.Or(cmp.Compare(len(b.Faults), len(a.Faults)), cmp.Compare(b.Count, a.Count))
		})
		v.Unlisted = uint64(len(v.Table) - shownEvents)
		v.Table = v.Table[:shownEvents]
	}
	return v
}

// faultWords go behind a count of violations, under their failing step.
var faultWords = map[engine.Kind]string{
	engine.Unexpected: "unexpected", engine.Timeout: "timed out", engine.Incomplete: "still awaited",
	engine.Mismatch: "mismatched", engine.Exceeded: "over the rate", engine.Overflow: "overflowed",
}

func (t *tally) row(event int) eventRow {
	row := eventRow{Name: t.events[event], Count: t.judged[event]}
	if w := &t.waits.After[event]; w.Count > 0 {
		row.Median = briefly(w.Percentile(50))
		row.High = briefly(w.Percentile(99))
		row.Longest = briefly(w.Longest)
	}
	for _, kind := range slices.Sorted(maps.Keys(t.faults[event])) {
		row.Faults = append(row.Faults, readable.Number(t.faults[event][kind])+" "+faultWords[kind])
	}
	return row
}

// briefly writes a wait in few enough letters to go under a box.
func briefly(d time.Duration) string {
	if d >= time.Second {
		d = d.Round(100 * time.Millisecond)
	}
	return waits.Roughly(d)
}
