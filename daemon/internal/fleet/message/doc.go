// Package message is what the events stream holds. It has no I/O.
//
// A [Message] has either items for one partition, or a [Progress] for all. An item's [Partitioner] picks the partition, and
// it is added to a [Draft], which is finished under the member's next number. A worker reads that with [Open].
package message
