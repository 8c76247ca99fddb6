// Package pipeline is the way of a line, from its source to a verdict. Its packages, in that order:
//
//   - ingest runs the sources, and matches their lines against the specs on all cores.
//   - timeline says when each line of one log happened. To change how an event or a timeout is dated, start there.
//   - merge merges the logs of a spec by time, and knows how far each has been read.
//   - order holds each item until its turn, and says when deadlines have passed.
//   - judge keeps each spec's monitors, and words their violations. overdue follows timeouts that may yet recover.
//
// Violations go on to the packages of output. Only ingest has goroutines: all that follows runs on
// the caller's, which is the loop of service, or of offline/check. memory divides the memory limit among
// these stages, wakeup wakes that loop, and shortcut lets tests turn off what only makes them faster.
package pipeline
