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
