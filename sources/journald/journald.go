package journald

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	"riffle/sources"
	"riffle/sources/lines"
)

func init() { sources.Register("journald", configure) }

// mainStream is also what violations call the streams of the hosts.
const mainStream = "journal"

// A new host is noticed at its first entry, unless journalctl skips that as
// late. For that case the hosts are listed at these intervals: often in a
// directory, where other hosts are to be expected, and seldom elsewhere.
const (
	listDirectoryEvery = time.Second
	listSystemEvery    = 30 * time.Second
)

type source struct {
	journalctl journalctl
	filter     filter
	fromStart  bool
	maxLine    int
}

func configure(o sources.Options) sources.Source {
	return &source{
		journalctl: journalctl{directory: o.Path("directory", ""), namespace: o.Text("namespace", "")},
		filter:     filterOf(o),
		fromStart:  o.OneOf("from", "end", "start") == "start",
		maxLine:    o.Int("max_line", lines.DefaultMaxLine, lines.MinMaxLine, lines.MaxMaxLine),
	}
}

// newHostError interrupts the readers, so that the hosts can be assigned anew.
type newHostError struct{ machine string }

func (e newHostError) Error() string { return "the journal has a new host, " + e.machine }

// run is one Run.
type run struct {
	*source
	sink  sources.Sink
	main  *reader
	hosts map[string]*reader
}

func (s *source) Run(ctx context.Context, sink sources.Sink) error {
	warning, err := s.journalctl.probe(ctx)
	if err != nil {
		return err
	}
	if warning != "" {
		sink.Logger().Warn("journalctl may not see all entries", zap.String("said", warning))
	}
	r := &run{source: s, sink: sink, hosts: map[string]*reader{}}
	err = r.openMain()
	if err != nil {
		return err
	}
	err = r.assignHosts(ctx)
	if err != nil {
		return err
	}
	sink.Ready()
	for {
		err = r.readAll(ctx)
		var found newHostError
		if !errors.As(err, &found) {
			return err
		}
		err = r.assignHosts(ctx, found.machine)
		if err != nil {
			return err
		}
	}
}

func (r *run) openMain() error {
	r.main = &reader{source: r.source, sink: r.sink}
	saved := r.sink.Saved().Positions[mainStream]
	var err error
	switch {
	case saved != nil:
		r.main.position, err = parsePosition(saved)
	case r.fromStart:
		r.main.position = positionAt(beginning)
	default:
		r.main.position = positionAt(time.Now().UnixMicro())
		r.main.gap = "reading began at the end of the journal"
	}
	if err != nil {
		return err
	}
	r.main.stream = r.sink.Open(mainStream)
	return nil
}

// assignHosts opens a reader for each host that is to have one, and sends every
// reader's position. found are hosts that have been seen. No reader may be running.
func (r *run) assignHosts(ctx context.Context, found ...string) error {
	listed, err := r.journalctl.machines(ctx)
	if err != nil {
		return err
	}
	r.main.position = r.main.position.withHosts(append(found, listed...))
	if r.main.position.isFull() {
		r.sink.Logger().Warn("further hosts share one reader, which can miss their late entries: divide the hosts among directories",
			zap.Int("hosts", maxHosts))
	}
	for machine, first := range r.main.position.Hosts {
		err = r.openHost(machine, first)
		if err != nil {
			return err
		}
	}
	for _, reader := range r.readers() {
		err = reader.announce(ctx)
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) openHost(machine string, first bookmark) error {
	if r.hosts[machine] != nil {
		return nil
	}
	name := mainStream + "/" + machine
	at := position{Version: positionVersion, bookmark: first}
	if saved := r.sink.Saved().Positions[name]; saved != nil {
		var err error
		at, err = parsePosition(saved)
		if err != nil {
			return err
		}
	}
	r.hosts[machine] = &reader{source: r.source, sink: r.sink, stream: r.sink.Open(name), machine: machine, position: at}
	return nil
}

func (r *run) readers() []*reader {
	all := []*reader{r.main}
	for _, host := range r.hosts {
		all = append(all, host)
	}
	return all
}

// readAll runs the readers until one fails or a new host appears.
func (r *run) readAll(parent context.Context) error {
	ctx, stop := context.WithCancelCause(parent)
	defer stop(nil)
	// This is a copy, since the main reader goes on to change its position.
	assigned := r.main.position
	var running sync.WaitGroup
	running.Go(func() { stop(r.awaitHost(ctx, assigned)) })
	for _, reader := range r.readers() {
		running.Go(func() { stop(reader.run(ctx)) })
	}
	running.Wait()
	if parent.Err() != nil {
		return parent.Err()
	}
	return context.Cause(ctx)
}

// awaitHost returns a newHostError once the journal lists a host that has no reader.
func (r *run) awaitHost(ctx context.Context, assigned position) error {
	interval := listSystemEvery
	if r.journalctl.directory != "" {
		interval = listDirectoryEvery
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(interval):
		}
		listed, err := r.journalctl.machines(ctx)
		if err != nil {
			return fmt.Errorf("listing the hosts: %w", err)
		}
		for _, machine := range listed {
			if assigned.ownerOf(machine) == noReader {
				return newHostError{machine}
			}
		}
	}
}
