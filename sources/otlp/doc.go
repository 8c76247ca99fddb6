// Package otlp is the source of type otlp, which receives OpenTelemetry's logs over HTTP and gRPC.
//
// Each process that logs is a sender with a stream of its own, since its records are in order and on
// one clock, whatever the others' delays are. So is each file that a Collector names (files.go).
// One sender's records in a request are a part. A stream's
// position has receipts for the parts that it has carried. They are saved together with what the
// records did, so a part that comes again is known.
//
//	receipt: queued → sent, a batch at a time → answered, if the client waited for the checkpoint
//	sender:  retrying, after a restart → current → forgotten, after an hour without a request
//
// No deadline passes while a sender is retrying or in the middle of a file's backlog, or while a client that
// was refused may try again (retries.go). A refusal for good is a gap (unsent.go).
//
// # A record's way
//
// The handler reads a body within its share of memory, turns JSON into protobuf, and parses that into
// parts. The dispatcher finds or makes each part's receipt, and queues it for its sender. The sender
// writes the records that the receipt does not cover to its stream, as lines with fields. Once every
// part is checkpointed, the handler answers 200.
package otlp
