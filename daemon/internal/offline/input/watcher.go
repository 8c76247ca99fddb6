package input

import (
	"bytes"
	"cmp"
	"maps"
	"os"
	"regexp"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/cespare/xxhash/v2"

	"riffle/daemon/internal/output/notice"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/violation"
	"riffle/engine"
	"riffle/sources"
	"riffle/spec"
)

const (
	// watchedKeys is how many of a log's first keys tell whether it is grouped.
	watchedKeys = 200
	// jitter is a step back that any log with several writers has.
	jitter = engine.Time(5 * time.Second)
	// overlapEvents is how many events in a row must go over old time. Fewer are late lines.
	overlapEvents = 5
	// longLog is the number of steps forward after which most batches need only a glance.
	longLog = 10_000
)

// Watcher sees the lines that are judged, and names forms of file that Open cannot put right.
type Watcher struct {
	board *notice.Board
	// decoding is the first spec whose verdicts depend on the encoding, or nil.
	decoding *spec.Spec
	orders   map[specLog]*order
	// enclosed is true of a log that so far is only a list of records inside one object, which no spec took for an event.
	enclosed map[string]bool
}

type specLog struct {
	spec *spec.Spec
	log  string
}

// NewWatcher reports to board.
func NewWatcher(specs []*spec.Spec, board *notice.Board) *Watcher {
	w := &Watcher{board: board, orders: map[specLog]*order{}, enclosed: map[string]bool{}}
	if i := slices.IndexFunc(specs, goesBeyondASCII); i >= 0 {
		w.decoding = specs[i]
	}
	return w
}

// beyondASCII finds such a character, or an escape or a class for some, in a line that is no comment.
var beyondASCII = regexp.MustCompile(`(?m)^[ \t]*(?:[^#\s].*)?(?:[^\x00-\x7f\x{feff}]|\\[pPu]|\\x[{89a-fA-F])`)

// goesBeyondASCII says whether a spec may match a line in UTF-8 and miss it in a code page. Packs do not.
func goesBeyondASCII(s *spec.Spec) bool {
	info, err := os.Stat(s.File)
	if err != nil {
		return false
	}
	if !info.Mode().IsRegular() {
		return true // a pipe cannot be read again
	}
	text, err := os.ReadFile(s.File)
	return err != nil || beyondASCII.Match(text)
}

// Inspect takes a batch whose events have been dated.
func (w *Watcher) Inspect(s *spec.Spec, b *sources.Batch, m *spec.Matches) {
	if s == w.decoding {
		for i, text := range b.Lines {
			if !utf8.Valid(text) {
				w.board.Add(notice.Subject{Reason: notice.NotUTF8}, 1, placeOf(b, i))
			}
		}
	}
	w.watchEnclosure(b, m)
	if len(m.Hits) == 0 {
		return
	}
	o := w.orders[specLog{s, b.Name}]
	if o == nil {
		o = &order{keys: map[uint64]bool{}}
		w.orders[specLog{s, b.Name}] = o
	}
	o.watch(b, m.Hits)
}

// enclosure is the start of an object that has a list of objects, as {"Records":[{…}]} is.
var enclosure = regexp.MustCompile(`^\s*\{.*?"\s*:\s*\[\s*\{`)

func (w *Watcher) watchEnclosure(b *sources.Batch, m *spec.Matches) {
	if len(b.Lines) == 0 {
		return
	}
	wasEnclosed, isKnown := w.enclosed[b.Name]
	isOnlyLine := b.First == 1 && len(b.Lines) == 1
	w.enclosed[b.Name] = (wasEnclosed || !isKnown) && isOnlyLine && len(m.Hits) == 0 && enclosure.Match(b.Lines[0])
}

// Violated names a key that is not UTF-8, since its other events may be in a log that is.
func (w *Watcher) Violated(s *spec.Spec, found *engine.Violation, v *violation.Violation) {
	if w.decoding != nil {
		return // the line has been counted
	}
	key, _ := s.SplitKey(&found.History)
	for _, field := range key {
		if !utf8.Valid(field.Value) {
			w.board.Add(notice.Subject{Reason: notice.NotUTF8}, 1, readable.Place(v.Source, v.Line))
			return
		}
	}
}

// Finish reports each log that is enclosed or out of order, once.
func (w *Watcher) Finish() {
	for _, log := range slices.Sorted(maps.Keys(w.enclosed)) {
		if w.enclosed[log] {
			w.board.Add(notice.Subject{Reason: notice.Enclosed}, 1, log)
		}
	}
	named := map[string]bool{}
	for _, of := range slices.SortedFunc(maps.Keys(w.orders), func(a, b specLog) int {
		return cmp.Or(cmp.Compare(a.log, b.log), cmp.Compare(a.spec.Name, b.spec.Name))
	}) {
		if reason, place := w.orders[of].fault(); reason != "" && !named[of.log] {
			named[of.log] = true
			w.board.Add(notice.Subject{Reason: reason}, 1, place)
		}
	}
}

func placeOf(b *sources.Batch, index int) string {
	if len(b.Details) > 0 && b.Details[index].Line != 0 {
		return readable.Place(b.Name, b.Details[index].Line)
	}
	return readable.Place(b.Name, b.First+int64(index))
}

// order is what one spec's events show of one log's order.
type order struct {
	trend
	newest engine.Time
	// overlap counts the events since the time fell back at fall, for as long as they stay behind newest.
	overlap       int
	fall, restart string

	// keys has the first keys. It is nil once one has come back after another, or there are enough.
	keys          map[uint64]bool
	key           []byte
	groups        int
	groupsBack    int
	groupedEvents int
	firstBack     string
}

func (o *order) watch(b *sources.Batch, hits []spec.Hit) {
	// In a long log, a batch that ends later than all before it has not gone back to the start.
	if end := hits[len(hits)-1].At; o.forward > longLog && o.keys == nil && o.overlap == 0 && end >= o.newest {
		o.newest = end
		o.add(end)
		return
	}
	for i := range hits {
		h := &hits[i]
		if h.At == engine.NoTime {
			continue
		}
		if o.keys != nil {
			o.watchKey(b, h)
		}
		switch {
		case o.dated == 0 || h.At >= o.newest:
			o.newest = h.At
			o.overlap = 0
		case o.overlap > 0:
			o.overlap++
			if o.overlap == overlapEvents && o.restart == "" {
				o.restart = o.fall
			}
		// One host's log runs from 10:00 to 10:09, and then the next begins at 10:01.
		case o.last-h.At > jitter && h.At-o.first < (o.newest-o.first)/2:
			o.overlap = 1
			o.fall = placeOf(b, int(h.Line))
		}
		o.add(h.At)
	}
}

func (o *order) watchKey(b *sources.Batch, h *spec.Hit) {
	o.groupedEvents++
	if o.groups > 0 && bytes.Equal(h.Key, o.key) {
		return
	}
	hash := xxhash.Sum64(h.Key)
	if o.keys[hash] {
		o.keys = nil
		o.groupsBack = 0
		return
	}
	o.keys[hash] = true
	o.key = append(o.key[:0], h.Key...)
	o.groups++
	if o.dated > 0 && h.At < o.last {
		o.groupsBack++
		if o.firstBack == "" {
			o.firstBack = placeOf(b, int(h.Line))
		}
	}
	if o.groups == watchedKeys {
		o.keys = nil
	}
}

func (o *order) fault() (reason, place string) {
	keysStandTogether := o.groupedEvents*2 >= o.groups*3
	goesBackForKeys := o.groupsBack >= 2 && o.groupsBack*4 >= o.groups
	switch {
	case o.isNewestFirst():
		return notice.Backwards, cmp.Or(o.firstBack, o.fall)
	case keysStandTogether && goesBackForKeys:
		return notice.Grouped, o.firstBack
	case o.restart != "":
		return notice.Pasted, o.restart
	}
	return "", ""
}
