package ingest

import "testing"

func TestBatchesShrinkForShortLinesAndGrowAgain(t *testing.T) {
	size := smallBatch
	for _, log := range []struct {
		lineBytes int
		want      batchSize
	}{{120, largeBatch}, {2, leastBatch}, {1, leastBatch}, {20, 32 << 10}, {1 << 20, largeBatch}} {
		for range 8 {
			size = size.after(int(size) / log.lineBytes)
		}
		if size != log.want {
			t.Errorf("lines of %d bytes get batches of %d, want %d", log.lineBytes, size, log.want)
		}
	}
	if got := largeBatch.after(int(largeBatch) / 2); got != leastBatch {
		t.Errorf("one batch of two-byte lines is followed by one of %d bytes", got)
	}
}

func TestManyStreamsGetSmallerBatches(t *testing.T) {
	for streams, want := range map[int]batchSize{1: 16 << 10, 1024: 16 << 10, 1025: 8 << 10, 4000: 4 << 10, 100_000: 4 << 10} {
		if got := shareOfBatches(streams); got != want {
			t.Errorf("%d streams get %d bytes each, and should get %d", streams, got, want)
		}
	}
}
