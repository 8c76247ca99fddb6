// Package members is what a worker's partition knows of the forwarders, and how far that lets each spec go.
//
// A forwarder publishes its events, and then its [Progress]. The [Membership] keeps the last of each [Member].
// The [Merger] does with members what the merger of run does with streams: a spec's watermark is
// that of the member which is furthest behind. Its wall clock is the time at which NATS stored
// each message, so whoever replays the messages reaches the same verdicts.
//
//	heard → silent → back → heard
//	           └───► forgotten
//
// A member that says nothing for too long is silent. That is a gap, and it then holds nothing back.
// One that is heard again is back until it has caught up. One that stays away until its messages have left the stream is forgotten.
//
// For a spec with one_log, a partition's sequencer has a branch for each host that has items waiting. The monitors are
// shared, and fire each deadline by its own host's time. They forget idle keys by the time of the slowest host.
package members
