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

// PartitionOf is fixed for good, since members of different releases must agree on it.
func (s *Partitioner) PartitionOf(key []byte) int {
	const odd = 0x9e3779b97f4a7c15
	s.scratch = s.spec.AppendPartition(s.scratch[:0], key)
	return int((s.hash ^ xxhash.Sum64(s.scratch)) * odd >> 32 % uint64(s.partitions))
}
