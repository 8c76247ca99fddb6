package waits

import (
	"testing"
	"time"
)

func TestPercentilesOfMoreWaitsThanAreKept(t *testing.T) {
	const count = 3 * maxKept
	var w Waits
	for i := range count {
		w.add(time.Duration(i + 1))
	}
	if median := w.Percentile(50); w.Count != count || w.Longest != count || (median-count/2).Abs() > 8 || len(w.kept) > maxKept {
		t.Errorf("%d waits, of which %d are kept: the median is %d, and the longest %d", w.Count, len(w.kept), median, w.Longest)
	}
}
