// Package spec loads YAML specs and turns log lines into their events, which
// package engine then judges. docs/specs.md describes the language.
//
// # Embedding
//
// A program that judges its own lines needs five calls:
//
//  1. [Load] or [Parse] returns a [Spec], or all the mistakes in it.
//  2. [NewMatcher] prepares one or more specs.
//  3. [Matcher.Match] finds the events in some lines. Each is a [Hit].
//  4. [Timeline.Date] gives the hits their times. Each log needs its own timeline, from [Spec.NewTimeline].
//  5. [engine.Monitors.Observe] judges a hit's event, by the spec's Protocol and Rules.
//
// The package's example does all five. [Spec.SplitKey] names the parts of a
// violation's key, and [Spec.Lint] finds what is legal but unlikely to be meant.
// Look at each [Oddity] in [Matches] too, since those count the lines that could
// not be read as the spec says.
//
// Specs and matchers may be shared by goroutines. A [Result] or a [Timeline] may
// not. Hits point into the lines and into their Result, so they last until either
// is used again.
//
// # From a line to an event
//
// Take this line, and a spec with the key order, the prefix 'order=(?P<order>\d+) '
// and an event whose pattern is '^parcel shipped':
//
//	2026-03-01T10:00:00Z order=17 parcel shipped
//
// Match takes the first four steps. They need no other line, so batches of one log
// can be matched at the same time.
//
//  1. Select (plan.go, candidates.go). One pass finds the literals that any spec's
//     patterns require, here "parcel shipped". The events whose literals are all there
//     are the line's candidates. Most lines have none, and end here.
//  2. Open (line.go). A dialect is a prefix, a format and a time setting. Opening the
//     line in a candidate's dialect matches the prefix, which captures order=17, and
//     reads the fields of JSON, logfmt or CSV.
//  3. Classify (matcher.go, where.go). The first candidate whose pattern and
//     conditions hold is the line's event. So a line has at most one in each spec.
//  4. Emit (hit.go, dating.go). The key's fields become the key "17", secrets are
//     masked, and the timestamp is read as a stamp, which holds only what the text says.
//  5. Date (timeline.go, walk.go). A stamp may lack its year, day or zone, and a line
//     may have no stamp or only quote one. The timeline decides by the lines before,
//     and so must see a log's Results in order.
//
// To add a key to the language, begin in load.go. A format of timestamps belongs in
// internal/stamp, and one of fields in internal/record.
//
// # The daemon's calls
//
// The other exports serve Riffle's own commands. They keep working, but an embedder can pass them over.
//
//   - Merging logs: [Timeline.Last], [Timeline.Peek].
//   - Events that come from a schedule: [Spec.HasSchedule], [Spec.NextScheduled], [Spec.Scheduled], [Spec.NextPossible], [Spec.Possible].
//     Only a spec that has a schedule needs these.
//   - State and fleets: [Spec.Digests], [Spec.MakeKey], [Spec.AppendPartition].
//   - Wording and advice: [Spec.AsWritten], [Spec.SeverityOf], [Spec.Redact], [Spec.Layouts],
//     [Spec.Concerns], [Spec.ChecksNothing], [Spec.HasDeadlines], [Spec.HasRate].
//   - A spec's own tests: [Test], [Expected].
package spec
