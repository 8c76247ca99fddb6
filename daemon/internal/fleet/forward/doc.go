// Package forward is the role of riffle forward. It reads and matches as run does, and has an [Output] for each
// spec in place of a judge. A forwarder is
//
//	opening → introducing → underWay
//
// An item goes from its Output into a partition's draft in [Outgoing], cut to fit if need be. At each heartbeat a
// barrier finishes the drafts, and stores those messages with the positions that they came from. Once that is
// committed, a publication sends them and then the progress:
//
//	begun → agreed → eventsStored
//
// Publications never overlap. After one that fails, reading pauses, and the next sends the same messages again.
package forward
