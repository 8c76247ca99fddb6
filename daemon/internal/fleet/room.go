package fleet

import (
	"math"

	"golang.org/x/sync/semaphore"

	"riffle/daemon/internal/pipeline/memory"
)

// takenAtOnce is the most partitions that a worker is taking over at one time.
const takenAtOnce = 8

// room is the memory that all of a worker's leases have for reading checkpoints.
type room struct {
	// readers admits those that go through a partition's blobs, to take it over or to rewrite it.
	readers *semaphore.Weighted
	// atHand is how much of a checkpoint may wait in memory to be loaded. The rest is fetched again then.
	atHand int
}

func newRoom(limit memory.Limit, partitions int) *room {
	if limit == 0 {
		return &room{semaphore.NewWeighted(takenAtOnce), math.MaxInt}
	}
	// A reader has a blob of a few megabytes, both compressed and plain.
	const readerBytes = 8 << 20
	readers := min(max(limit.Checkpoints()/readerBytes, 1), takenAtOnce)
	return &room{semaphore.NewWeighted(int64(readers)), limit.Checkpoints() / partitions}
}
