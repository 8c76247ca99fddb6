package ingest

import (
	"maps"
	"slices"
	"time"

	"riffle/daemon/internal/hold"
	"riffle/engine"
	"riffle/spec"
)

// Configure starts, restarts and stops sources until they are the inputs. One
// whose digest is unchanged reads on undisturbed.
func (p *Pipeline) Configure(routes []Route, inputs []Input) {
	assigned := p.assign(inputs)
	var outgoing []*feed
	for _, f := range p.feeds {
		if at := slices.Index(assigned, f); f.cancel != nil && (at < 0 || inputs[at].Digest != f.Digest) {
			outgoing = append(outgoing, f)
		}
	}
	p.reroute(routes, outgoing)

	p.mu.Lock()
	// Sources may have been split, merged or reordered, so those that start are offered all that is left over.
	var leftovers []*stream
	leftAt := time.Now()
	for _, f := range p.feeds {
		if at := slices.Index(assigned, f); at < 0 || inputs[at].Digest != f.Digest {
			leftovers = append(leftovers, f.list...)
		}
		if f.cancel == nil {
			leftAt = p.store.savedAt
		}
		if !slices.Contains(assigned, f) {
			p.streams -= len(f.list)
			p.store.forget(slices.Collect(maps.Values(f.streams))...)
		}
	}
	var incoming []*feed
	for i, f := range assigned {
		if f == nil {
			p.store.lastID++
			f = &feed{p: p, id: p.store.lastID, first: time.Now(), streams: map[string]*stream{}}
			assigned[i] = f
		}
		if f.Digest != inputs[i].Digest || f.Type != inputs[i].Type {
			f.inherit(leftovers, inputs[i].Type, leftAt)
		}
		if f.cancel == nil || slices.Contains(outgoing, f) {
			f.Input, incoming = inputs[i], append(incoming, f)
		}
		f.Specs = inputs[i].Specs
	}
	p.feeds = assigned
	p.mu.Unlock()

	p.wire()
	for _, f := range p.feeds {
		f.join()
	}
	for _, f := range incoming {
		f.start()
	}
	p.assess()
}

func (f *feed) inherit(leftovers []*stream, sourceType string, leftAt time.Time) {
	for _, old := range leftovers {
		if old.feed.Type != sourceType || old.sent == nil || old.closed {
			continue
		}
		if f.changed = leftAt; f.streams[old.name] == nil {
			s := f.stream(old.name)
			s.dormant, s.sent, s.position, s.unsaved, s.mark, s.eventful = true, old.sent, old.sent, true, old.mark, old.eventful
			for name, t := range old.tracks {
				s.tracks[name] = &track{reach: t.reach, last: t.last}
			}
		}
	}
}

// join gives a gap to each spec that a source begins to feed in mid-log.
func (f *feed) join() {
	before, reached := f.fed, engine.NoTime
	f.p.mu.Lock()
	for _, s := range f.list {
		reached = max(reached, s.mark)
	}
	f.p.mu.Unlock()
	f.fed = nil
	for _, r := range f.wiring.Load().routes {
		if f.fed = append(f.fed, r.Spec.Name); before != nil && !slices.Contains(before, r.Spec.Name) {
			r.counts.Gaps++
			r.gap(reached, hold.Start, hold.End, time.Now())
		}
	}
}

// assign returns the feed that each input continues, or nil: the one with its
// options if there is one, else the one with its name, and else the next of its type.
func (p *Pipeline) assign(inputs []Input) []*feed {
	assigned := make([]*feed, len(inputs))
	for _, fits := range []func(*feed, Input) bool{
		func(f *feed, in Input) bool { return f.Digest == in.Digest },
		func(f *feed, in Input) bool { return f.Name == in.Name },
		func(*feed, Input) bool { return true },
	} {
		for i, in := range inputs {
			for _, f := range p.feeds {
				if assigned[i] == nil && f.Type == in.Type && fits(f, in) && !slices.Contains(assigned, f) {
					assigned[i] = f
				}
			}
		}
	}
	return assigned
}

// reroute replaces the routes, and stops the outgoing feeds. The lanes may have
// changed already, so what those had sent goes by the new routes.
func (p *Pipeline) reroute(routes []Route, outgoing []*feed) {
	old := p.routes
	p.routes = make([]*route, len(routes))
	for i, r := range routes {
		at := slices.IndexFunc(old, func(o *route) bool { return o.Spec.Name == r.Spec.Name })
		if at < 0 {
			p.routes[i] = p.newRoute(r)
		} else {
			p.routes[i], old[at].Route = old[at], r
		}
	}
	if p.wire(); len(outgoing) > 0 {
		p.stop(outgoing)
	}
}

func (p *Pipeline) wire() {
	for _, r := range p.routes {
		r.feeds = nil
	}
	for _, f := range p.feeds {
		w := &wiring{}
		for _, r := range p.routes {
			if f.Specs == nil || slices.Contains(f.Specs, r.Spec.Name) {
				w.routes, w.specs, r.feeds = append(w.routes, r), append(w.specs, r.Spec), append(r.feeds, f)
			}
		}
		w.matcher = spec.NewMatcher(w.specs...)
		f.wiring.Store(w)
	}
	for _, f := range p.feeds {
		f.rivals = slices.DeleteFunc(slices.Clone(p.feeds), func(other *feed) bool {
			return other != f && !slices.ContainsFunc(f.wiring.Load().routes, func(r *route) bool { return slices.Contains(r.feeds, other) })
		})
	}
}
