package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/learn"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
)

type learnCommand struct {
	options learn.Options
	format  formatFlags
	// all is the directory for the specs of a mixed log, or "".
	all string
}

func newLearn() *cobra.Command {
	var flags learnCommand
	c := &cobra.Command{
		Use:   "learn [FILE...]",
		Short: "Write a spec from a log",
		Long: `Write a spec from a log: its key, its events, their order and their timeouts. The log is
read as check reads it, and may be text, JSON, logfmt or CSV. The spec goes to standard output,
and what it rests on to standard error. If the log has no protocol, or too few keys,
learn says so and exits with 2.`,
		Example: `  riffle learn app.log > jobs.yaml
  riffle learn --healthy --key order_id app.log* > orders.yaml
  riffle learn --key 'job (?P<job>\d+)' app.log > jobs.yaml
  riffle learn --all specs /var/log/syslog`,
		RunE: flags.run,
	}
	c.Flags().BoolVar(&flags.options.IsHealthy, "healthy", false, "every key in the log is correct: set none aside as a fault")
	c.Flags().StringArrayVar(&flags.options.Key, "key", nil,
		"the key: a `FIELD`, the word before it in a line, or a pattern that captures it; repeat it for a key of several fields")
	c.Flags().StringVar(&flags.all, "all", "", "write a spec for each protocol of a mixed log into `DIR`")
	c.MarkFlagsMutuallyExclusive("all", "key")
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
	results, err := f.learn(c.Context(), job)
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
	if f.all != "" {
		return f.save(stderr, results, args)
	}
	result := results[0]
	if _, err := c.OutOrStdout().Write(result.Text); err != nil {
		return fmt.Errorf("cannot write the spec: %w", err)
	}
	result.Report(stderr)
	fmt.Fprintf(stderr, "Save it as spec.yaml, and then try: %s\n", readable.Safe(f.nextCommand(args, "spec.yaml")))
	return nil
}

func (f *learnCommand) learn(ctx context.Context, job check.Job) ([]*learn.Result, error) {
	if f.all != "" {
		return learn.All(ctx, job, f.options)
	}
	result, err := learn.Learn(ctx, job, f.options)
	return []*learn.Result{result}, err
}

// save writes each spec to a new file, which only its owner can read since it has lines of the log.
func (f *learnCommand) save(stderr io.Writer, results []*learn.Result, logs []string) error {
	if err := os.MkdirAll(f.all, 0o750); err != nil {
		return fmt.Errorf("--all: %w", err)
	}
	var paths []string
	for _, result := range results {
		file, err := createAnew(f.all, result.Name)
		if err != nil {
			return fmt.Errorf("--all: %w", err)
		}
		_, err = file.Write(result.Text)
		if err := errors.Join(err, file.Close()); err != nil {
			return fmt.Errorf("cannot write the spec: %w", err)
		}
		result.Report(stderr)
		fmt.Fprintf(stderr, "Saved as %s.\n", readable.Safe(file.Name()))
		paths = append(paths, file.Name())
	}
	fmt.Fprintf(stderr, "\nNow try: %s\n", readable.Safe(f.nextCommand(logs, paths...)))
	return nil
}

// createAnew numbers the name if it is taken, so that no spec is overwritten.
func createAnew(directory, name string) (*os.File, error) {
	path := filepath.Join(directory, name+".yaml")
	for number := 2; ; number++ {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if !errors.Is(err, fs.ErrExist) {
			return file, err
		}
		path = filepath.Join(directory, fmt.Sprintf("%s-%d.yaml", name, number))
	}
}

// nextCommand checks the same logs in the same way. Their edges cut some keys short, so it has --partial.
func (f *learnCommand) nextCommand(files []string, specs ...string) string {
	const shown = 3
	words := []string{"riffle", "check", "--partial"}
	for _, path := range specs {
		words = append(words, "-s", path)
	}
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
