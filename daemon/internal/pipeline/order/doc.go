// Package order holds one spec's items until their turn, and gives them to a judge.
// It starts no goroutine, does no I/O and reads no clock.
//
// An [Item] is an event, a gap, or news of a log's time. Its [Place] is where it stands among
// the spec's logs. A [Sequencer] passes an item on once the watermark has reached that place.
// With reorder it sorts events by their own times, and holds each that much longer.
// What it holds is stored in chunks, in the form that a fleet's messages have too (codec.go).
//
// Order and deadlines have a bound each. Items wait only for lines that have been written and not
// read. Deadlines also wait for lines that have not been written, by the lateness that the logs
// have shown. So an event passes with an unstable.Slack, which says how far time has surely got.
//
// Events of different logs are concurrent if their times do not show their order (concurrent.go). So with several logs an
// item whose turn has come joins a waiting list (waiting.go), and an event leaves that with its key's group (group.go).
//
// There are three kinds of time. A line's reading is what it shows. The spec's time is what all logs are
// merged in, and for tidy logs it equals the readings. The wall clock is now, and an [Anchor] relates the spec's time to it.
//
// A sequencer also makes the events of a schedule (schedule.go), and opens the warmup window
// after a gap. In a fleet, one whose keys each stay on a host has a branch for each host (branch.go).
package order
