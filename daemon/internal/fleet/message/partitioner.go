package message

import (
	"github.com/cespare/xxhash/v2"

	"riffle/spec"
)

// Partitioner shares one spec's keys out among the partitions. Keys that one event
// can reach, by a scope or an alias, go to the same one.
type Partitioner struct {
	spec       *spec.Spec
	hash       uint64
	partitions int
	scratch    []byte
}

// NewPartitioner returns one for use by one goroutine.
func NewPartitioner(s *spec.Spec, partitions int) *Partitioner {
	return &Partitioner{spec: s, hash: xxhash.Sum64String(s.Name), partitions: partitions}
}

// PartitionOf returns a key's.
func (s *Partitioner) PartitionOf(key []byte) int {
	s.scratch = s.spec.AppendPartition(s.scratch[:0], key)
	return partitionOf(s.hash, s.scratch, s.partitions)
}

// PartitionOf is fixed for good, since members of different releases must agree on it.
func partitionOf(spec uint64, key []byte, partitions int) int {
	const odd = 0x9e3779b97f4a7c15
	return int((spec ^ xxhash.Sum64(key)) * odd >> 32 % uint64(partitions))
}
