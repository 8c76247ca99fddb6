package ingest

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
	"go.uber.org/zap"

	"riffle/daemon/internal/checkpoint"
	"riffle/daemon/internal/hold"
	"riffle/engine"
	"riffle/sources"
)

const summaryKey, streamPrefix = "pipeline", "stream/"

// summary is what is stored of the pipeline beside its streams.
type summary struct {
	Sources []savedFeed           `json:"sources"`
	Clocks  map[string]routeClock `json:"clocks"`
	// At is when a position last moved.
	At time.Time `json:"at"`
}

type savedFeed struct {
	ID     int       `json:"id"`
	Type   string    `json:"type"`
	Digest string    `json:"digest"`
	Since  time.Time `json:"since"`
	Name   string    `json:"name"`
	Specs  []string  `json:"specs"`
}

type savedStream struct {
	Position []byte `json:"position"`
	// Reach has the time of each spec's latest event.
	Reach map[string]engine.Time `json:"reach,omitempty"`
}

// store is what the pipeline knows of its stored state.
type store struct {
	used      bool
	lastID    int
	savedAt   time.Time
	clocks    map[string]routeClock // as loaded
	forgotten []string
	summary   uint64 // a hash of what was last saved
}

func (s *stream) key() string { return fmt.Sprintf("%s%d/%s", streamPrefix, s.feed.id, s.name) }

func (st *store) forget(streams ...*stream) {
	for _, s := range streams {
		if st.used && s.stored != 0 {
			st.forgotten = append(st.forgotten, s.key())
		}
	}
}

func (p *Pipeline) newRoute(r Route) *route {
	clock, restored := p.store.clocks[r.Spec.Name]
	if delete(p.store.clocks, r.Spec.Name); !restored {
		clock.Latest = engine.NoTime
	}
	return &route{Route: r, clock: clock, active: clock.Latest != engine.NoTime, counts: SpecCounts{Last: engine.NoTime}}
}

// Load comes before the first Configure. It reports whether anything was saved.
func (p *Pipeline) Load(r checkpoint.Reader) (bool, error) {
	var saved summary
	found, err := checkpoint.GetJSON(r, summaryKey, &saved)
	if p.store.used, p.store.clocks, p.store.savedAt = true, saved.Clocks, saved.At; err != nil {
		return found, err
	}
	for _, sf := range saved.Sources {
		f := &feed{Input: Input{Name: sf.Name, Type: sf.Type, Digest: sf.Digest}, p: p, fed: sf.Specs, id: sf.ID, first: sf.Since, streams: map[string]*stream{}}
		f.begun, f.announced, p.feeds, p.store.lastID = true, true, append(p.feeds, f), max(p.store.lastID, sf.ID)
		prefix := fmt.Sprintf("%s%d/", streamPrefix, f.id)
		for _, key := range r.Keys(prefix) {
			var ss savedStream
			if _, err := checkpoint.GetJSON(r, key, &ss); err != nil {
				return found, err
			}
			s := f.stream(strings.TrimPrefix(key, prefix))
			s.dormant, s.sent, s.stored = true, sources.Bytes(ss.Position), xxhash.Sum64(r.Get(key))
			for name, reach := range ss.Reach {
				s.tracks[name] = &track{reach: hold.Place{At: reach, Rank: liveRank}, last: engine.NoTime}
				s.mark, s.eventful = max(s.mark, reach), true
			}
		}
	}
	return found, nil
}

// Save adds what changed since the last Save.
func (p *Pipeline) Save(c *checkpoint.Changes) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, key := range p.store.forgotten {
		c.Delete(key)
	}
	p.store.forgotten = nil
	before := len(*c)
	saved := summary{Clocks: map[string]routeClock{}}
	for _, r := range p.routes {
		saved.Clocks[r.Spec.Name] = r.clock
	}
	for _, f := range p.feeds {
		if !f.announced {
			continue // a crash now must leave the next start to be its first
		}
		saved.Sources = append(saved.Sources, savedFeed{f.id, f.Type, f.Digest, f.first, f.Name, f.fed})
		for _, s := range f.list {
			if s.unsaved {
				s.save(c)
			}
		}
	}
	if len(*c) > before {
		p.store.savedAt = time.Now()
	}
	saved.At = p.store.savedAt
	putChanged(c, summaryKey, saved, &p.store.summary)
}

func (s *stream) save(c *checkpoint.Changes) {
	position, err := s.position.MarshalBinary()
	if s.unsaved = false; err != nil {
		s.feed.Logger().Error("a position cannot be saved", zap.String("stream", s.name), zap.Error(err))
		return
	}
	saved := savedStream{Position: position, Reach: map[string]engine.Time{}}
	for _, r := range s.feed.wiring.Load().routes {
		if t := s.tracks[r.Spec.Name]; t != nil && t.reach.At != engine.NoTime {
			saved.Reach[r.Spec.Name] = t.reach.At
		}
	}
	putChanged(c, s.key(), saved, &s.stored)
}

func putChanged[T summary | savedStream](c *checkpoint.Changes, key string, value T, stored *uint64) {
	var one checkpoint.Changes
	checkpoint.PutJSON(&one, key, value)
	if sum := cmp.Or(xxhash.Sum64(one[0].Value), 1); sum != *stored {
		*c, *stored = append(*c, one...), sum
	}
}
