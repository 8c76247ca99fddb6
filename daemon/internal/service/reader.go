package service

import (
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/pipeline/ingest"
	"riffle/daemon/internal/pipeline/merge"
	"riffle/daemon/internal/pipeline/order"
	"riffle/daemon/internal/service/status"
)

// CheckSources is for the roles that read logs.
func CheckSources(c *config.Config) error {
	if len(c.Inputs) == 0 {
		return config.Mistake{Err: errors.New(c.File + " has no sources: add one, such as {type: file, paths: [/var/log/app.log]}")}
	}
	return nil
}

// Reader is a live pipeline that speaks up when a spec is deaf.
type Reader struct {
	*ingest.Pipeline
	env    *Env
	next   time.Time
	warned map[string]bool
}

// NewReader returns a pipeline without routes or inputs.
func NewReader(env *Env) *Reader {
	merging := merge.Options{Live: true, BatchShare: env.MaxMemory.Batches(), Board: env.Board}
	p := ingest.New(ingest.Options{Options: merging, Wake: env.Wake, Logger: env.Logger})
	return &Reader{Pipeline: p, env: env, warned: map[string]bool{}}
}

// Configure is the pipeline's, for the configuration's inputs. Each spec has the output at its index.
func (r *Reader) Configure(c *config.Config, outputs []order.Output) {
	routes := make([]ingest.Route, len(outputs))
	for i, output := range outputs {
		routes[i] = ingest.Route{Spec: c.Specs[i], Output: output}
	}
	for _, s := range c.Unfed() {
		r.env.Logger.Warn("no source feeds the spec, so it checks nothing", zap.String("spec", s.Name))
	}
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
	for _, route := range r.Routes() {
		s := route.Spec
		counts := route.Counts
		text := ""
		switch {
		case s.ChecksNothing():
			text = "the spec can never be violated: add expect or tighten it, or give an event rate or forbidden"
		case counts.Events == 0 && counts.Lines >= enoughLines:
			text = "the spec has matched no line so far: try riffle explain on it and the log"
		case counts.Events > 0 && counts.Dated == 0 && counts.Ambiguous != "":
			text = "the spec cannot tell day from month, so events are timed by their arrival: set time.layout"
		case counts.Events > 0 && counts.Dated == 0 && (s.HasDeadlines() || s.HasRate()):
			text = "the spec's events have no timestamp, so they are timed by their arrival"
		}
		if text != "" && !r.warned[s.Name+text] {
			r.warned[s.Name+text] = true
			r.env.Logger.Warn(text, zap.String("spec", s.Name), zap.Uint64("lines", counts.Lines))
		}
	}
}

// View has what the pipeline knows.
func (r *Reader) View() status.View {
	v := status.View{Sources: r.Sources(), Counts: map[string]merge.Counts{}}
	for _, route := range r.Routes() {
		v.Counts[route.Spec.Name] = route.Counts
	}
	return v
}
