package cli

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"riffle/daemon/internal/offline/learn"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
)

type learnCommand struct {
	options learn.Options
	format  formatFlags
}

func newLearn() *cobra.Command {
	var flags learnCommand
	c := &cobra.Command{
		Use:   "learn [FILE...]",
		Short: "Write a spec from a log",
		Long: `Write a spec from a log: its key, its events, their order and their timeouts. The log is
read as check reads it, and may be text, JSON or logfmt. The spec goes to standard output,
and what it rests on to standard error. If the log has no protocol, or too few keys,
learn says so and exits with 2.`,
		Example: `  riffle learn app.log > jobs.yaml
  riffle learn --healthy --key order_id app.log* > orders.yaml
  riffle learn --key 'job (?P<job>\d+)' app.log > jobs.yaml`,
		RunE: flags.run,
	}
	c.Flags().BoolVar(&flags.options.IsHealthy, "healthy", false, "every key in the log is correct: set none aside as a fault")
	c.Flags().StringVar(&flags.options.Key, "key", "", "the key: a `FIELD`, the word before it in a line, or a pattern that captures it")
	flags.format.add(c)
	return c
}

func (f *learnCommand) run(c *cobra.Command, args []string) error {
	noteTerminalInput(c, args)
	job, files, err := f.format.open(c, nil, args)
	if err != nil {
		return err
	}
	defer files.Close()
	stderr := c.ErrOrStderr()
	bar := terminal.NewProgress(stderr, files.Size)
	job.Rest = func() error {
		bar.Show(files.Progress())
		return nil
	}
	f.options.Progress = func(stage string) {
		bar.Clear()
		fmt.Fprintln(stderr, terminal.StyleOf(stderr).Faint(readable.Safe(stage)+"…"))
	}
	result, err := learn.Learn(c.Context(), job, f.options)
	bar.Clear()
	for _, n := range files.Board.Entries() {
		fmt.Fprintf(stderr, "warning: %s (%s, first at %s)\n", n.Meaning(), readable.Number(n.Count), readable.Safe(n.First))
	}
	if refusal, isRefused := errors.AsType[*learn.Refusal](err); isRefused && len(refusal.Trials) > 0 {
		learn.WriteTrials(stderr, "Keys that were considered (name another with --key):", refusal.Trials)
		fmt.Fprintln(stderr)
	}
	if err != nil {
		return err
	}
	if _, err := c.OutOrStdout().Write(result.Text); err != nil {
		return fmt.Errorf("cannot write the spec: %w", err)
	}
	result.Report(stderr)
	fmt.Fprintf(stderr, "Save it as spec.yaml, and then try: %s\n", readable.Safe(f.nextCommand(args)))
	return nil
}

// nextCommand checks the same logs in the same way. Their edges cut some keys short, so it has --partial.
func (f *learnCommand) nextCommand(files []string) string {
	const shown = 3
	words := []string{"riffle", "check", "--partial", "-s", "spec.yaml"}
	if f.format.container {
		words = append(words, "--container")
	}
	if f.format.multiline != "" {
		words = append(words, "--multiline", f.format.multiline)
	}
	words = append(words, files[:min(len(files), shown)]...)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	if len(files) > shown {
		words = append(words, "…")
	}
	return strings.Join(words, " ")
}

// plainWord means nothing to a shell.
var plainWord = regexp.MustCompile(`^[\w./-]+$`)
