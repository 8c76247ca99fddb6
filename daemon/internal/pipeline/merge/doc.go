// Package merge merges the streams of a spec's logs by time, and knows how far each has got.
// It starts no goroutine, does no I/O and reads no clock: now is an argument.
//
// Batches of matched lines go in, and each spec's items come out:
//
//	Stream ─┐                               ┌─► order.Sequencer
//	Stream ─┼─► Merger ─► Route ─► Item ─► Output
//	Stream ─┘                               └─► a forwarder's messages
//
// A [Source] has streams, and feeds some specs. A [Route] is one spec's way to its output,
// and a track is one spec's progress in one stream. A batch goes through these steps:
//
//  1. It waits in its [Stream] until no other stream of its specs is further behind (turn.go).
//  2. Each track dates its events and a sample of its other lines (readings.go).
//  3. Each track has its log's time line plan the batch (plan.go). If that needs lines
//     that have not been read, the batch goes on waiting, and the reader reads ahead.
//  4. The batch is admitted: each event becomes an item with a place, which never goes back
//     within a stream (admission.go). Lateness, gaps and changes of a clock become items too.
//  5. If the log has been read to its end, its time runs on with the wall clock (clocks.go).
//
// A stream is behind while it has unread lines. A route's watermark is the earliest
// place among the streams that are, and no event or deadline passes it.
package merge
