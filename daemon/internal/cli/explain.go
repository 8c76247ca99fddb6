package cli

import (
	"errors"
	"io"

	"github.com/spf13/cobra"

	"riffle/daemon/internal/offline/explain"
	"riffle/engine"
)

type explainCommand struct {
	picture string
	key     []string
	partial bool
	format  formatFlags
}

func newExplain() *cobra.Command {
	var flags explainCommand
	c := &cobra.Command{
		Use:   "explain SPEC [FILE...]",
		Short: "Show how a spec is understood, or why it did or did not fire",
		Long: `Show how a spec's expression is understood, its shortest correct and violating traces and
its bounds, or draw it. With a log, show the hits for each event and the commonest lines
that fit none. With --key too, follow one key line by line.`,
		Example: `  riffle explain orders.yaml
  riffle explain orders.yaml --format svg > orders.svg
  riffle explain pack:sshd /var/log/auth.log
  riffle explain pack:sshd /var/log/auth.log --key pid=7271`,
		Args: arguments(cobra.MinimumNArgs(1)), RunE: flags.run,
	}
	addChoice(c, &flags.picture, "format", "what to write of the spec: `text|dot|mermaid|svg`", "text", "dot", "mermaid", "svg")
	c.Flags().StringArrayVar(&flags.key, "key", nil, "follow the keys that have this `VALUE`, or FIELD=VALUE; may be repeated")
	c.Flags().BoolVar(&flags.partial, "partial", false, "the input is a slice of a longer log")
	flags.format.add(c)
	return c
}

var pictures = map[string]func(*engine.Protocol) string{
	"dot": (*engine.Protocol).Dot, "mermaid": (*engine.Protocol).Mermaid, "svg": (*engine.Protocol).SVG,
}

func (f *explainCommand) run(c *cobra.Command, args []string) error {
	draw := pictures[f.picture]
	logs := args[1:]
	switch {
	case draw == nil && f.picture != "text":
		return usage("--format must be text, dot, mermaid or svg")
	case draw != nil && len(logs) > 0:
		return usage("--format draws the spec alone: leave out the log")
	case len(f.key) > 0 && len(logs) == 0:
		return usage("--key needs a log, or - for standard input")
	}
	specs, err := loadSpecs(args[:1])
	switch {
	case err != nil:
		return err
	case len(specs) > 1:
		return usage("explain takes one spec, and " + args[0] + " has several")
	case draw != nil:
		_, err = io.WriteString(c.OutOrStdout(), draw(specs[0].Protocol))
		return err
	case len(logs) == 0:
		explain.Protocol(c.OutOrStdout(), specs[0])
		return nil
	}
	job, files, err := f.format.open(c, specs, logs)
	if err != nil {
		return err
	}
	defer files.Close()
	job.Partial = f.partial
	result, err := explain.Log(c.Context(), c.OutOrStdout(), job, f.key)
	if err != nil {
		return usageError{err}
	}
	result.Summarise(c.OutOrStdout())
	return errors.Join(append(result.Errors, result.Unreadable())...)
}
