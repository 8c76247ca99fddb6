// Package cli is the riffle command, with a file for each subcommand.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
	"riffle/spec/strictyaml"
)

// The exit statuses.
const (
	clean = iota
	found
	failed
)

// errFound is for violations, failed tests and lint errors, which have been written already.
var errFound = errors.New("found")

// usageError is a mistake on the command line.
type usageError struct{ error }

func usage(text string) error { return usageError{errors.New(text)} }

// release is the version of the source as it stands. The packages take theirs from it.
const release = "0.2.0"

// Version is the release, with the commit if the build recorded one.
func Version() string {
	const short = 12
	commit := ""
	changed := ""
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "vcs.revision" {
				commit = "+" + s.Value[:min(short, len(s.Value))]
			} else if s.Key == "vcs.modified" && s.Value == "true" {
				changed = ".dirty"
			}
		}
	}
	return release + commit + changed
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "riffle",
		Short: "Check that the events in logs come in the right order",
		Long: `Riffle turns log lines into events, and checks that each key's events follow a
protocol such as: received (reserved || charged) shipped

Exit status: 0 clean; 1 violations, failed tests or lint errors; 2 could not do the job.`,
		Example: `  riffle learn app.log > orders.yaml
  riffle check -s pack:sshd /var/log/auth.log
  riffle run -s orders.yaml /var/log/shop/app.log
  riffle explain orders.yaml app.log --key 17`,
		Version: Version(), SilenceUsage: true, SilenceErrors: true,
	}
	root.SetVersionTemplate("riffle {{.Version}}\n")
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return usageError{err} })
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Judge logs:", []*cobra.Command{newCheck(), newRun(), newForward(), newWork()}},
		{"Write specs and configuration:", []*cobra.Command{newLearn(), newPacks(), newExplain(), newTest(), newLint(), newTrial()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, c := range group.commands {
			c.GroupID = group.title
			root.AddCommand(c)
		}
	}
	root.AddCommand(newMan())
	return root
}

// Run runs a command line, without the program's name, and returns its exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...))
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return clean
	case errors.Is(err, errFound):
		return found
	}
	complain(stderr, err)
	if _, isUsage := errors.AsType[usageError](err); isUsage || command == root {
		fmt.Fprintf(stderr, "For usage and examples, run %s --help\n", command.CommandPath())
	}
	return failureStatus(command, err)
}

// complain writes each of an error's parts on a line of its own.
func complain(w io.Writer, err error) {
	style := terminal.StyleOf(w)
	switch e := err.(type) { //nolint:errorlint // the parts of a joined error are taken one at a time
	case strictyaml.Problems:
		for _, p := range e {
			writeProblem(w, style, "error", p)
		}
	case config.Mistake:
		complain(w, e.Err)
	case interface{ Unwrap() []error }:
		for _, part := range e.Unwrap() {
			complain(w, part)
		}
	default:
		lines := strings.Split(strings.TrimSpace(err.Error()), "\n")
		for i, line := range lines {
			lines[i] = readable.Safe(strings.ReplaceAll(line, "\t", "  "))
		}
		fmt.Fprintln(w, style.Severe("error", "riffle:"), strings.Join(lines, "\n"))
	}
}

func writeProblem(w io.Writer, style terminal.Style, level string, p strictyaml.Problem) {
	fmt.Fprintln(w, style.Bold(readable.Safe(p.String())+":"), style.Severe(level, level+":"), readable.Safe(p.Message))
}

// arguments makes a wrong number of them a usage error.
func arguments(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(c *cobra.Command, args []string) error {
		if err := check(c, args); err != nil {
			return usageError{err}
		}
		return nil
	}
}
