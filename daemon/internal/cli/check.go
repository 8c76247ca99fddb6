package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/htmlreport"
	"riffle/daemon/internal/offline/input"
	"riffle/daemon/internal/output/jsonlog"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/internal/text/terminal"
	"riffle/daemon/violation"
)

// violationWriter is what jsonlog.Log and terminal.Human have in common.
type violationWriter interface {
	Write(*violation.Violation)
	Flush() error
}

type checkCommand struct {
	specs         []string
	json, partial bool
	strict        bool
	html          string
	format        formatFlags
}

func newCheck() *cobra.Command {
	var flags checkCommand
	c := &cobra.Command{
		Use:   "check -s SPEC... [FILE...]",
		Short: "Judge finished logs",
		Long: `Judge finished logs, plain or compressed. Several are merged by time. With no FILE,
or with -, standard input is read. Violations go to standard output, and a summary to
standard error.`,
		Example: `  riffle check -s orders.yaml app.log
  riffle check -s pack:postfix /var/log/mail.log*
  journalctl -o short-iso --since today | riffle check --partial -s pack:sshd
  riffle check --json -s specs/ app.log | jq .reason
  riffle check --html incident.html -s orders.yaml app.log`,
		RunE: flags.run,
	}
	addSpecFlag(c, &flags.specs)
	c.Flags().BoolVar(&flags.json, "json", false, "write each violation as a line of JSON")
	c.Flags().BoolVar(&flags.partial, "partial", false,
		"the input is a slice of a longer log: begin with a gap, and let keys stay pending at the end")
	c.Flags().BoolVar(&flags.strict, "strict", false, "exit with 2 if a spec matched nothing, or if lines were not judged")
	c.Flags().StringVar(&flags.html, "html", "", "also write a report to `FILE`, as one self-contained page")
	_ = c.MarkFlagFilename("html", "html") // it fails only for a flag that does not exist
	flags.format.add(c)
	return c
}

// longLog is the size from which preparing the memory saves more time than it costs.
const longLog = 32 << 20

func (f *checkCommand) run(c *cobra.Command, args []string) error {
	specs, err := loadSpecs(f.specs)
	if err != nil {
		return err
	}
	noteTerminalInput(c, args)
	job, files, err := f.format.open(c, specs, args)
	if err != nil {
		return err
	}
	defer files.Close()

	var out violationWriter = terminal.NewHuman(c.OutOrStdout())
	if f.json {
		out = jsonlog.NewLog(c.OutOrStdout())
	}
	bar := terminal.NewProgress(c.ErrOrStderr(), files.Size)
	// What reads a pipe may write to the terminal at any moment, and so into the bar.
	if info := fileBehind(c.OutOrStdout()); info != nil && info.Mode()&os.ModeNamedPipe != 0 {
		bar = terminal.NewProgress(io.Discard, 0)
	}
	job.Partial = f.partial
	job.MaxMemory = memory.Apply(0)
	if files.Size >= longLog {
		job.MaxMemory.PrepareForLongLog()
	}
	job.Report = func(v *violation.Violation) {
		bar.Clear()
		out.Write(v)
	}
	job.Rest = func() error {
		defer bar.Show(files.Progress())
		return out.Flush()
	}
	var page *htmlreport.Report
	if c.Flags().Changed("html") {
		page, err = beginReport(c, f.html, &job, files)
		if err != nil {
			return err
		}
		defer page.Close()
	}
	result := check.Run(c.Context(), job)
	bar.Clear()
	if err := out.Flush(); err != nil {
		return fmt.Errorf("cannot write the violations: %w", err)
	}
	cold := slices.IndexFunc(result.Specs, func(s check.SpecResult) bool { return s.Violations > 0 && s.Spec.Rules.Warmup == 0 })
	if f.partial && cold >= 0 {
		c.PrintErrf("note: spec %s has no warmup, so keys that began before this slice count as violations\n", specs[cold].Name)
	}
	result.Summarise(c.ErrOrStderr())
	failures := result.Errors
	if err := result.Unreadable(); err != nil {
		failures = append(failures, err)
	} else if err := result.Shortfall(); err != nil && f.strict {
		failures = append(failures, err)
	}
	if page != nil {
		if err := page.Write(result, Version(), time.Now()); err != nil {
			failures = append(failures, err)
		}
	}
	switch {
	case len(failures) > 0:
		return errors.Join(failures...)
	case result.Violations() > 0:
		return errFound
	}
	return nil
}

// beginReport has a report follow the job. It refuses a path that the command reads, or writes its output to.
func beginReport(c *cobra.Command, path string, job *check.Job, files *input.Files) (*htmlreport.Report, error) {
	if path == "" || strings.HasPrefix(path, "-") {
		return nil, usage("--html needs a file's name, as in --html report.html")
	}
	var inUse []os.FileInfo
	for _, s := range job.Specs {
		if info, err := os.Stat(s.File); err == nil {
			inUse = append(inUse, info)
		}
	}
	for _, output := range []io.Writer{c.OutOrStdout(), c.ErrOrStderr()} {
		if info := fileBehind(output); info != nil {
			inUse = append(inUse, info)
		}
	}
	return htmlreport.Begin(path, files.Identities(), inUse, job)
}

// fileBehind returns nil for a writer that is no open file.
func fileBehind(w io.Writer) os.FileInfo {
	file, isFile := w.(*os.File)
	if !isFile {
		return nil
	}
	info, err := file.Stat()
	if err != nil {
		return nil
	}
	return info
}
