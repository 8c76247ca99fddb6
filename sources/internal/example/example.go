// Package example is the source plugin that docs/plugins.md shows.
package example

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"

	"riffle/sources"
	"riffle/sources/lines"
)

func init() {
	sources.Register("dial", func(o sources.Options) sources.Source {
		s := dial{o.Text("address", ""), lines.FormatOf(o)}
		if s.address == "" {
			o.Fail("address", "a dial source needs an address")
		}
		return s
	})
}

// dial reads lines from a TCP server.
type dial struct {
	address string
	format  lines.Format
}

func (s dial) Run(ctx context.Context, sink sources.Sink) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return err // Riffle logs it, and runs the source again later
	}
	defer conn.Close()
	stream := sink.Open(s.address)
	defer stream.Close()
	if err := sources.Gap(ctx, stream, "a connection cannot be resumed"); err != nil {
		return err
	}
	sink.Ready()
	// Line numbers begin anew with each connection, so the epoch keeps ids apart.
	if err := lines.Copy(ctx, stream, lines.Input{Reader: conn, Format: s.format, Epoch: rand.Uint64()}); err != nil || ctx.Err() != nil {
		return err
	}
	return errors.New("the server closed the connection")
}
