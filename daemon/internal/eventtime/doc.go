// Package eventtime owns time: the order of events, how far each log has got,
// and when a deadline has passed. It starts no goroutine, does no I/O and reads
// no clock. Whatever depends on the wall clock takes now as an argument.
//
// Batches of matched lines go in, and one ordered stream for each spec comes out:
//
//	Stream ─┐                            ┌─ RemoteMerger ◄─ NATS ◄─┐
//	Stream ─┼─► Merger ─► Item ─► Output │                         │
//	Stream ─┘                      ├─────┴─► Sequencer ─► Consumer │
//	                               └─► a forwarder's messages ─────┘
//
// The Merger admits batches from the stream that is furthest behind. It works
// out which clock dated each line, gives each event a Place, and knows each
// spec's watermark: the place before which no line is unread. A Sequencer holds
// items until the watermark has passed them, and keeps reorder's and the gaps'
// windows. In a worker, a RemoteMerger stands in for the Merger, with
// forwarders for its streams.
//
// There are three kinds of time. A line's *reading* is what its own clock
// showed. The *spec's time* is what all logs are merged in, and for tidy logs it
// equals the readings. The *wall clock* is now, and an Anchor relates the spec's
// time to it.
package eventtime
