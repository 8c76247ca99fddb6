package ingest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
	"go.uber.org/zap"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/state/checkpoint"
	"riffle/sources"
	"riffle/spec"
)

const summaryKey, streamPrefix = "pipeline", "stream/"

// summary is what is stored of the pipeline beside its streams.
type summary struct {
	Sources []savedSource          `json:"sources"`
	Anchors map[string]savedAnchor `json:"clocks"`
	// At is when a position last moved.
	At time.Time `json:"at"`
}

type savedAnchor struct {
	order.Anchor
	// Gap is only read, from state in which the sequencers did not have their GapNoticed.
	Gap time.Time `json:"gap,omitzero"`
}

type savedSource struct {
	ID     int       `json:"id"`
	Type   string    `json:"type"`
	Digest string    `json:"digest"`
	Since  time.Time `json:"since"`
	Name   string    `json:"name"`
	Specs  []string  `json:"specs"`
}

type savedStream struct {
	Position []byte       `json:"position"`
	Headers  spec.Headers `json:"headers,omitempty"`
	merge.StreamState
}

// store is what the pipeline knows of its stored state.
type store struct {
	lastID  int
	savedAt time.Time
	anchors map[string]savedAnchor // as loaded
	// forgotten are the names of stored streams that have ended.
	forgotten []string
	summary   digest
}

// streamStore is the same for one stream.
type streamStore struct {
	isUnsaved bool
	stored    digest
}

// digest is a hash of what was last saved under a name, or zero if nothing was.
type digest uint64

func digestOf(value []byte) digest { return cmp.Or(digest(xxhash.Sum64(value)), 1) }

func (s *source) streamPrefix() string { return fmt.Sprintf("%s%d/", streamPrefix, s.id) }

func (s *stream) key() string { return s.source.streamPrefix() + s.name }

func (st *store) forget(s *stream) {
	if s.stored != 0 {
		st.forgotten = append(st.forgotten, s.key())
	}
}

func (st *store) restore(r *merge.Route, output order.Output) {
	saved, isSaved := st.anchors[r.Spec.Name]
	if !isSaved {
		return
	}
	delete(st.anchors, r.Spec.Name)
	r.Restore(saved.Anchor)
	if sequencer, isLocal := output.(*order.Sequencer); isLocal && !saved.Gap.IsZero() {
		sequencer.Rejoined(saved.Gap)
	}
}

// sortedStreams returns those that are not closed, by name. It needs the pipeline's mu.
func (s *source) sortedStreams() []*stream {
	return slices.SortedFunc(maps.Values(s.streams), func(a, b *stream) int { return cmp.Compare(a.name, b.name) })
}

// Load comes before the first Configure. It reports whether anything was saved.
func (p *Pipeline) Load(r checkpoint.Reader) (bool, error) {
	var saved summary
	found, err := checkpoint.GetJSON(r, summaryKey, &saved)
	if err != nil {
		return found, err
	}
	p.store.anchors = saved.Anchors
	p.store.savedAt = saved.At
	for _, from := range saved.Sources {
		s := p.newSource(from.ID, from.Since)
		s.Input = Input{Name: from.Name, Type: from.Type, Digest: from.Digest}
		s.fed = from.Specs
		s.hasBegun = true
		s.isAnnounced = true
		p.sources = append(p.sources, s)
		p.store.lastID = max(p.store.lastID, from.ID)
		for _, key := range r.Keys(s.streamPrefix()) {
			if err := s.loadStream(r, key); err != nil {
				return found, err
			}
		}
	}
	return found, nil
}

func (s *source) loadStream(r checkpoint.Reader, key string) error {
	var saved savedStream
	if _, err := checkpoint.GetJSON(r, key, &saved); err != nil {
		return err
	}
	now := time.Now()
	stream := s.stream(strings.TrimPrefix(key, s.streamPrefix()))
	stream.sent = sources.Bytes(saved.Position)
	stream.headers = saved.Headers
	stream.stored = digestOf(r.Get(key))
	stream.join(now)
	stream.merged.Restore(saved.StreamState, now)
	return nil
}

// Barrier adds what changed since the last one, and passes it on to the outputs.
func (p *Pipeline) Barrier(b *checkpoint.Barrier) {
	for _, key := range p.store.forgotten {
		b.Delete(key)
	}
	p.store.forgotten = nil
	before := len(b.Changes)
	saved := summary{Anchors: map[string]savedAnchor{}}
	for _, r := range p.routes {
		saved.Anchors[r.Spec.Name] = savedAnchor{Anchor: r.Anchor()}
	}
	for _, s := range p.sources {
		if !s.isAnnounced {
			continue // a crash now must leave the next start to be its first
		}
		saved.Sources = append(saved.Sources, savedSource{s.id, s.Type, s.Digest, s.firstStart, s.Name, s.fed})
		for stream := range s.members {
			if stream.isUnsaved && !stream.report.IsClosed {
				stream.save(&b.Changes)
			}
		}
	}
	if len(b.Changes) > before {
		// Thousands of new names in any other order take the store quadratic time.
		slices.SortStableFunc(b.Changes[before:], func(a, b checkpoint.Change) int { return cmp.Compare(a.Key, b.Key) })
		p.store.savedAt = time.Now()
	}
	saved.At = p.store.savedAt
	putChanged(&b.Changes, summaryKey, saved, &p.store.summary)
	p.merger.Barrier(b)
	for _, acknowledge := range p.takeOwed() {
		b.AfterCommit(acknowledge)
	}
}

func (s *stream) save(c *checkpoint.Changes) {
	s.isUnsaved = false
	position, err := s.position.MarshalBinary()
	if err != nil {
		s.source.Logger().Error("a position cannot be saved", zap.String("stream", s.name), zap.Error(err))
		return
	}
	putChanged(c, s.key(), savedStream{position, s.headersAtPosition, s.merged.State()}, &s.stored)
}

func putChanged[T summary | savedStream](c *checkpoint.Changes, key string, value T, stored *digest) {
	var one checkpoint.Changes
	checkpoint.PutJSON(&one, key, value)
	if sum := digestOf(one[0].Value); sum != *stored {
		*c = append(*c, one...)
		*stored = sum
	}
}
