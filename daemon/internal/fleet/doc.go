// Package fleet has the errors and the format's version that all parts of a fleet share. A fleet is the two
// halves of run, joined by NATS JetStream. docs/fleet.md is for its operator.
//
//	forward ──► events stream ──► work ⇄ state stream, and bucket
//
//	forward    riffle forward: reads and matches logs, and publishes their items
//	work       riffle work: judges some partitions of the keys
//	members    a partition's merger, whose streams are the forwarders
//	store      all use of NATS: the link, the feed, the roster, leases and checkpoints
//	message    what the events stream holds, and which partition a key has
//	agreement  what all members must have in common
//
// # The model
//
// All events, and each forwarder's progress, go into one stream. The times at which NATS stored them are the
// fleet's wall clock, so whoever replays a partition's messages reaches the same verdicts. A partition's owner and its
// checkpoint are one value in the bucket, which changes by compare-and-swap, so a worker that has lost the partition can store nothing.
//
// # An event's way
//
//  1. A forwarder adds it to the next message of its key's partition, and saves that together with the log's position.
//  2. The forwarder publishes the message, and then its progress.
//  3. The worker that has the partition's lease gets both from its feed. The event is held until every
//     forwarder's progress has passed it, and is then judged.
//  4. The worker commits the partition's keys together with its offsets in the stream. The next owner goes on from there.
//
// # Rollbacks
//
// NATS may lose what it has acknowledged. A worker looks for the last message that it has seen, by its number and its time.
// Each progress also says how many messages an earlier one had announced, which shows a loss that no worker saw happen.
//
// # Other releases
//
// A member waits at a message, manifest or agreement whose [Version] is higher than its own. So a release that stores
// something new must raise one of those, or store it where earlier ones pass over it.
package fleet
