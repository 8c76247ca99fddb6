package ingest

import (
	"math/bits"
	"sync"
)

// batchSize is the capacity of a batch's buffer, in bytes. It is a power of two.
type batchSize uint32

const (
	// A large batch fits a core's cache while it is matched. A stream that may not read ahead gets a small one at most.
	largeBatch batchSize = 128 << 10
	smallBatch batchSize = 16 << 10
	// leastBatch holds usualLines of the shortest lines that can be events.
	leastBatch batchSize = 4 << 10

	// usualLines is how many lines a batch should have at most. An event takes
	// about 200 bytes beside its line, so a large batch of two-byte lines would take 13 MB.
	usualLines = 2048
)

// shareOfBatches is the largest batch for each of so many streams, which may all be behind at once.
func shareOfBatches(streams int) batchSize {
	const all = 16 << 20
	size := smallBatch
	for size > leastBatch && streams*int(size) > all {
		size /= 2
	}
	return size
}

// after returns the size for a stream's next batch, when one of this size had so many lines.
func (size batchSize) after(lines int) batchSize {
	if lines <= usualLines/2 {
		return min(2*size, largeBatch)
	}
	for lines > usualLines && size > leastBatch {
		size /= 2
		lines /= 2
	}
	return size
}

// pools has the spare deliveries of each size, by the size's length in bits.
var pools [32]sync.Pool

func (size batchSize) pool() *sync.Pool { return &pools[bits.Len32(uint32(size))] }

func newDelivery(size batchSize) *delivery {
	d, _ := size.pool().Get().(*delivery)
	if d == nil {
		d = &delivery{}
	}
	// This is not done in recycle, which would draw the memory over to the judge's core and back.
	d.Reset()
	// A source may have kept the buffer, or grown it.
	if cap(d.Buffer) != int(size) {
		d.Buffer = make([]byte, 0, size)
	}
	return d
}

// recycle keeps a delivery's memory for another batch, unless it had unusually many lines.
func (d *delivery) recycle() {
	if len(d.Lines) > 2*usualLines {
		return
	}
	d.stream = nil
	d.isMatched = false
	d.size.pool().Put(d)
}
