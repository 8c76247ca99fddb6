// Package stdin is the source of type stdin, which reads standard input until it ends.
package stdin

import (
	"context"
	"math/rand/v2"
	"os"

	"riffle/sources"
	"riffle/sources/lines"
)

func init() {
	sources.Register("stdin", func(o sources.Options) sources.Source { return source{lines.FormatOf(o)} })
}

type source struct{ format lines.Format }

func (s source) Run(ctx context.Context, sink sources.Sink) error {
	stream := sink.Open("stdin")
	defer stream.Close()
	cause := ""
	if !sink.Saved().First {
		cause = "standard input cannot be resumed"
	}
	if err := sources.Gap(ctx, stream, cause); err != nil {
		return err
	}
	sink.Ready()
	return lines.Copy(ctx, stream, lines.Input{Reader: os.Stdin, Format: s.format, Epoch: rand.Uint64()})
}
