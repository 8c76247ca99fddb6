// Package store is all that a fleet does with NATS. A [Link] is a member's connection, to three things:
//
//	NAME-events  a stream, which forwarders publish to, and a worker's [Feed] reads
//	NAME-state   a stream of blobs, each with some changes to a partition's checkpoint
//	NAME         a bucket with the agreement, the roster of live workers, and each partition's manifest
//
// A [LeaseManager] renews its worker's place in the roster, and takes a [Lease] on free partitions up to its share.
// A partition is free if its manifest names no owner that is in the roster:
//
//	free → taken → released, or lost to another worker → free
//
// [Lease.Commit] publishes changes as blobs, and then swaps the manifest for one that names them. Only that makes them
// count. Once most of what the blobs hold is outdated, a commit rewrites the live values and purges the rest.
package store
