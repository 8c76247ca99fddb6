package service

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/ingest"
	"riffle/daemon/internal/status"
	"riffle/spec"
)

// CheckSources is for the roles that read logs.
func CheckSources(c *config.Config) error {
	if len(c.Inputs) == 0 {
		return errors.New(c.File + " has no sources: add one, such as {type: file, paths: [/var/log/app.log]}")
	}
	return nil
}

// Reader is a live pipeline that speaks up when a spec is deaf.
type Reader struct {
	*ingest.Pipeline
	env    *Env
	specs  []*spec.Spec
	next   time.Time
	warned map[string]bool
}

// NewReader returns a pipeline without routes or inputs.
func NewReader(env *Env) *Reader {
	p := ingest.New(ingest.Options{Live: true, Wake: env.Wake, Logger: env.Logger, Board: env.Board})
	return &Reader{Pipeline: p, env: env, warned: map[string]bool{}}
}

// Configure is the pipeline's, for the configuration's inputs. Each spec has the lane at its index.
func (r *Reader) Configure(c *config.Config, lanes []ingest.Lane) {
	routes := make([]ingest.Route, len(lanes))
	for i, lane := range lanes {
		routes[i] = ingest.Route{Spec: c.Specs[i], Lane: lane}
	}
	for _, s := range c.Unfed() {
		r.env.Logger.Warn("no source feeds the spec, so it checks nothing", zap.String("spec", s.Name))
	}
	r.specs = c.Specs
	r.Pipeline.Configure(routes, c.Inputs)
}

// Pump is the pipeline's. Its error is for sources of which none could be opened.
func (r *Reader) Pump() error {
	r.Pipeline.Pump()
	if now := time.Now(); now.After(r.next) {
		r.next = now.Add(time.Second)
		r.warn()
	}
	if err := r.Err(); err != nil {
		return fmt.Errorf("no source could be opened: %w", err)
	}
	return nil
}

func (r *Reader) warn() {
	const enoughLines = 1000
	for i, p := range r.Progress() {
		s, text := r.specs[i], ""
		switch {
		case p.Events == 0 && p.Lines >= enoughLines:
			text = "the spec has matched no line so far: try riffle explain on it and the log"
		case p.Events > 0 && p.Dated == 0 && p.Ambiguous != "":
			text = "the spec cannot tell day from month, so events are timed by their arrival: set time.layout"
		case p.Events > 0 && p.Dated == 0 && s.HasDeadlines():
			text = "the spec's events have no timestamp, so they are timed by their arrival"
		}
		if text != "" && !r.warned[s.Name+text] {
			r.warned[s.Name+text] = true
			r.env.Logger.Warn(text, zap.String("spec", s.Name), zap.Uint64("lines", p.Lines))
		}
	}
}

// View has what the pipeline knows.
func (r *Reader) View() status.View {
	v := status.View{Sources: r.Sources(), Counts: map[string]ingest.SpecCounts{}}
	for i, p := range r.Progress() {
		v.Counts[r.specs[i].Name] = p.SpecCounts
	}
	return v
}
