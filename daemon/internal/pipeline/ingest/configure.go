package ingest

import (
	"slices"
	"time"

	"riffle/daemon/internal/pipeline/merge"
	"riffle/spec"
)

// Configure starts, restarts and stops sources until they are the inputs. One
// whose digest is unchanged reads on undisturbed.
func (p *Pipeline) Configure(routes []Route, inputs []Input) {
	continued := p.assign(inputs)
	var outgoing, toStop []*source
	for _, s := range p.sources {
		if at := slices.Index(continued, s); at >= 0 && inputs[at].Digest == s.Digest {
			continue
		}
		outgoing = append(outgoing, s)
		if s.cancel != nil {
			toStop = append(toStop, s)
		}
	}
	// The outputs may have changed already, so what the outgoing sources had sent goes by the new routes.
	p.reroute(routes)
	p.wire()
	p.stop(toStop)

	incoming := p.replaceSources(continued, inputs, outgoing)
	p.wire()
	for _, s := range p.sources {
		s.joinNewSpecs()
	}
	for _, s := range incoming {
		s.start()
	}
	p.collect()
}

// assign returns the source that each input continues, or nil: the one with its
// options if there is one, else the one with its name, and else the next of its type.
func (p *Pipeline) assign(inputs []Input) []*source {
	continued := make([]*source, len(inputs))
	for _, fits := range []func(*source, Input) bool{
		func(s *source, in Input) bool { return s.Digest == in.Digest },
		func(s *source, in Input) bool { return s.Name == in.Name },
		func(*source, Input) bool { return true },
	} {
		for i, in := range inputs {
			for _, s := range p.sources {
				if continued[i] == nil && s.Type == in.Type && fits(s, in) && !slices.Contains(continued, s) {
					continued[i] = s
				}
			}
		}
	}
	return continued
}

// replaceSources returns the sources that have to be started.
func (p *Pipeline) replaceSources(continued []*source, inputs []Input, outgoing []*source) (incoming []*source) {
	now := time.Now()
	leftAt := now
	if slices.ContainsFunc(p.sources, func(s *source) bool { return s.cancel == nil }) {
		leftAt = p.store.savedAt
	}
	for i, in := range inputs {
		if continued[i] == nil {
			p.store.lastID++
			continued[i] = p.newSource(p.store.lastID, now)
		}
		s := continued[i]
		// Sources may have been split, merged or reordered, so those that start are offered all that is left over.
		if s.Digest != in.Digest || s.Type != in.Type {
			s.inherit(outgoing, in.Type, leftAt, now)
		}
		if s.cancel == nil || slices.Contains(outgoing, s) {
			s.Input = in
			incoming = append(incoming, s)
		}
		s.Specs = in.Specs
		s.rename(in.Name)
	}
	for _, s := range p.sources {
		if !slices.Contains(continued, s) {
			s.merged.Remove(now)
		}
	}
	p.sources = continued
	return incoming
}

// inherit takes over the positions of other sources of its type.
func (s *source) inherit(from []*source, sourceType string, leftAt, now time.Time) {
	s.p.mu.Lock()
	var heirs, elders []*stream
	for _, other := range from {
		for _, old := range other.sortedStreams() {
			if other.Type != sourceType || old.sent == nil {
				continue
			}
			s.optionsChanged = leftAt
			if s.streams[old.name] == nil {
				heir := s.stream(old.name)
				heir.sent = old.sent
				heir.position = old.sent
				heir.isUnsaved = true
				heirs = append(heirs, heir)
				elders = append(elders, old)
			}
		}
	}
	s.p.mu.Unlock()
	for i, heir := range heirs {
		heir.join(now)
		heir.merged.Inherit(elders[i].merged, now)
	}
}

// joinNewSpecs gives a gap to each spec that the source begins to feed in mid-log.
func (s *source) joinNewSpecs() {
	before := s.fed
	s.fed = nil
	for _, r := range s.routes() {
		s.fed = append(s.fed, r.Spec.Name)
		if before != nil && !slices.Contains(before, r.Spec.Name) {
			r.Join(s.merged, time.Now())
		}
	}
}

func (p *Pipeline) reroute(routes []Route) {
	old := p.routes
	p.routes = make([]*merge.Route, len(routes))
	for i, r := range routes {
		if at := slices.IndexFunc(old, func(o *merge.Route) bool { return o.Spec.Name == r.Spec.Name }); at >= 0 {
			p.routes[i] = old[at]
			p.routes[i].Replace(r.Spec, r.Output)
		} else {
			p.routes[i] = p.merger.NewRoute(r.Spec, r.Output)
			p.store.restore(p.routes[i], r.Output)
		}
	}
	p.merger.SetRoutes(p.routes)
}

// routes returns those that the source feeds.
func (s *source) routes() []*merge.Route {
	return slices.DeleteFunc(slices.Clone(s.p.routes), func(r *merge.Route) bool {
		return s.Specs != nil && !slices.Contains(s.Specs, r.Spec.Name)
	})
}

func (p *Pipeline) wire() {
	now := time.Now()
	var made wirings
	for _, s := range p.sources {
		routes := s.routes()
		s.wiring.Store(made.to(routes))
		for stream := range s.members {
			for _, d := range stream.queued {
				d.rematch()
			}
		}
		s.merged.SetRoutes(routes, now)
	}
}

// wirings lets sources that feed the same specs share a matcher.
type wirings []*wiring

func (made *wirings) to(routes []*merge.Route) *wiring {
	var specs []*spec.Spec
	for _, r := range routes {
		specs = append(specs, r.Spec)
	}
	for _, w := range *made {
		if slices.Equal(w.specs, specs) {
			return w
		}
	}
	w := &wiring{specs: specs, matcher: spec.NewMatcher(specs...)}
	*made = append(*made, w)
	return w
}
