// Package fleet is the roles of riffle forward and riffle work, which are the
// two halves of run, joined by NATS JetStream. docs/fleet.md describes them.
//
// All events, and each forwarder's word of how far it has read, go into one
// stream. A partition's verdicts follow from that stream alone, its timestamps
// included, so any worker that replays it from a checkpoint reaches the same ones.
//
// A forwarder gathers its specs' items in outgoing, and publishes them in publications.
// A worker's lease manager keeps it on the roster and takes leases on partitions. One feed
// brings the stream to all of those, and each has offsets for what it has taken.
package fleet
