package judge

import (
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/text/readable"
	"riffle/engine"
)

// leastDedupeWindow is for a spec that forgets its keys sooner than a shipper may take to send their lines again.
const leastDedupeWindow = time.Hour

// IsCopy implements order.Consumer.
func (j *Judge) IsCopy(e *engine.Event, place engine.Time) bool {
	if j.lines.Has(e.Links.Line) {
		j.Input.Count(notice.Duplicate, readable.Place(e.Source, e.Line))
		if j.watcher.Copy != nil {
			j.watcher.Copy(e)
		}
		return true
	}
	// The monitors' time is that of the slowest host, where hosts are kept apart.
	now := j.monitors.Clock()
	j.lines.Expire(min(place, now).Add(-max(j.Spec.Rules.ForgetAfter, leastDedupeWindow)))
	j.count(notice.Unremembered, uint64(j.lines.Add(e.Links.Line, max(place, now))))
	return false
}

// dropLines frees memory, and returns the bytes freed.
func (j *Judge) dropLines(bytes int) (freed int) {
	before := j.lines.Bytes()
	for freed < min(bytes, before) {
		j.count(notice.Unremembered, uint64(j.lines.DropOldest()))
		freed = before - j.lines.Bytes()
	}
	return freed
}

func (j *Judge) linesPrefix() string { return prefixOf(j.Spec.Name) + "lines/" }
