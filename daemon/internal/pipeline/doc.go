// Package pipeline is the way of a line, from its source to a verdict. Its packages, in that order:
//
//   - ingest runs the sources, and matches their lines against the specs on all cores.
//     origin makes the label by which events and stored keys know their stream.
//   - timeline says when each line of one log happened. spec.Timeline has first completed its timestamp, with a year or a zone.
//   - merge merges the logs of a spec by time, and knows how far each has been read.
//   - order holds each item until its turn, and says when deadlines have passed.
//   - judge keeps each spec's monitors, and words their violations. overdue follows timeouts that may yet recover.
//
// A timeout is dated in three steps. timeline dates the key's last event, and engine/rules.go adds the
// spec's limit to that. order's deadlinesUpTo then says when it has passed, and the engine fires it.
//
// Violations go on to the packages of output. Only ingest has goroutines: all that follows runs on
// the caller's, which is the loop of service, or of offline/check. memory divides the memory limit among
// these stages, wakeup wakes that loop, and shortcut lets tests turn off what only makes them faster.
package pipeline
