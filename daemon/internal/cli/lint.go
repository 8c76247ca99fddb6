package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"riffle/daemon/internal/config"
	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
	"riffle/spec"
	"riffle/spec/strictyaml"
)

type lintCommand struct {
	config string
	specs  []string
	strict bool

	out              io.Writer
	errors, warnings int
	unread           []error
}

func newLint() *cobra.Command {
	var flags lintCommand
	c := &cobra.Command{
		Use:   "lint [-c FILE] [SPEC...]",
		Short: "Look for mistakes in specs and configuration",
		Long: `Look for mistakes in specs, and in a configuration with all its specs. Nothing is opened,
started or written. Errors give exit status 1, and warnings do only with --strict.`,
		Example: `  riffle lint orders.yaml
  riffle lint --strict -c /etc/riffle/riffle.yaml`,
		ValidArgsFunction: completeSpecs, RunE: flags.run,
	}
	addConfigFlag(c, &flags.config)
	addSpecFlag(c, &flags.specs)
	c.Flags().BoolVar(&flags.strict, "strict", false, "fail on warnings too")
	return c
}

func (l *lintCommand) run(c *cobra.Command, args []string) error {
	args = append(l.specs, args...)
	if l.config == "" && len(args) == 0 {
		return usage("name a spec, or a configuration with -c")
	}
	l.out = c.OutOrStdout()
	specs, err := config.LoadSpecs(args)
	l.refused(err)
	if l.config != "" {
		specs = append(specs, l.lintConfig()...)
	}
	for _, s := range specs {
		for _, finding := range s.Lint() {
			l.say(finding.Error, finding.Problem)
		}
	}
	if len(l.unread) > 0 {
		return errors.Join(l.unread...)
	}
	fmt.Fprintf(c.ErrOrStderr(), "%s, %s\n", readable.Count(l.errors, "error"), readable.Count(l.warnings, "warning"))
	if l.errors > 0 || l.strict && l.warnings > 0 {
		return errFound
	}
	return nil
}

func (l *lintCommand) lintConfig() []*spec.Spec {
	loaded, err := config.Load(l.config)
	l.refused(err)
	if loaded == nil {
		return nil
	}
	about := func(isError bool, message string) {
		l.say(isError, strictyaml.Problem{Position: strictyaml.Position{File: l.config}, Message: message})
	}
	switch {
	case err != nil:
	case len(loaded.Inputs) > 0:
		for _, s := range loaded.Unfed() {
			about(false, fmt.Sprintf("no source feeds spec %q", s.Name))
		}
	case loaded.Fleet == nil:
		about(true, "there are no sources")
	}
	return loaded.Specs
}

// refused sorts out mistakes within files from files that could not be read.
func (l *lintCommand) refused(err error) {
	switch e := err.(type) { //nolint:errorlint // the parts of a joined error are taken one at a time
	case nil:
	case strictyaml.Problems:
		for _, p := range e {
			l.say(true, p)
		}
	case interface{ Unwrap() []error }:
		for _, part := range e.Unwrap() {
			l.refused(part)
		}
	default:
		l.unread = append(l.unread, err)
	}
}

func (l *lintCommand) say(isError bool, p strictyaml.Problem) {
	level := "warning"
	if isError {
		level = "error"
		l.errors++
	} else {
		l.warnings++
	}
	writeProblem(l.out, terminal.StyleOf(l.out), level, p)
}
