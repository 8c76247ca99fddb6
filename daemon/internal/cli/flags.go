package cli

import (
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"riffle/configs"
	"riffle/daemon/internal/config"
	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/offline/input"
	"riffle/sources/lines"
	"riffle/spec"
)

// Registering a completion or marking a flag fails only for a flag that does not exist.

func addSpecFlag(c *cobra.Command, specs *[]string) {
	c.Flags().StringArrayVarP(specs, "spec", "s", nil, "a `SPEC`: a file, a folder of them, or pack:NAME; may be repeated")
	_ = c.RegisterFlagCompletionFunc("spec", completeSpecs)
}

func completeSpecs(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	if !strings.HasPrefix(typed, "pack") {
		return []string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt
	}
	names := configs.Packs()
	for i, name := range names {
		names[i] = "pack:" + name
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func addConfigFlag(c *cobra.Command, path *string) {
	c.Flags().StringVarP(path, "config", "c", "", "the configuration `FILE`")
	_ = c.MarkFlagFilename("config", "yaml", "yml")
}

func addChoice(c *cobra.Command, value *string, name, help string, choices ...string) {
	c.Flags().StringVar(value, name, choices[0], help)
	_ = c.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

func loadSpecs(names []string) ([]*spec.Spec, error) {
	if len(names) == 0 {
		return nil, usage("name a spec, as in -s orders.yaml or -s pack:sshd")
	}
	return config.LoadSpecs(names)
}

// formatFlags say how a log's bytes make records.
type formatFlags struct {
	container bool
	multiline string
	maxLine   int
}

func (f *formatFlags) add(c *cobra.Command) {
	c.Flags().BoolVar(&f.container, "container", false, "unwrap CRI and Docker json-file lines")
	c.Flags().StringVar(&f.multiline, "multiline", "", "join lines into records, each begun by a line that fits `PATTERN`")
	c.Flags().IntVar(&f.maxLine, "max-line", lines.DefaultMaxLine, "cut lines and records at this many `BYTES`")
}

// open returns a job for finished logs, whose files the caller closes.
func (f *formatFlags) open(c *cobra.Command, specs []*spec.Spec, names []string) (check.Job, *input.Files, error) {
	job := check.Job{Specs: specs, Format: lines.Format{MaxLine: f.maxLine, Container: f.container}}
	if f.maxLine < lines.MinMaxLine || f.maxLine > lines.MaxMaxLine {
		return job, nil, usage(fmt.Sprintf("--max-line must be from %d to %d", lines.MinMaxLine, lines.MaxMaxLine))
	}
	if f.multiline != "" {
		var err error
		job.Format.Multiline, err = regexp.Compile(f.multiline)
		if err != nil {
			return job, nil, usage("--multiline: " + err.Error())
		}
	}
	files, err := input.Open(c.Context(), names, input.Options{Stdin: c.InOrStdin(), Format: job.Format, Specs: specs})
	if err != nil {
		return job, nil, err
	}
	for _, note := range files.Notes {
		c.PrintErrln("note:", note)
	}
	job.Logs = files.Logs
	job.FileNotices = files.Board
	return job, files, nil
}

func noteTerminalInput(c *cobra.Command, files []string) {
	if stdin, ok := c.InOrStdin().(*os.File); ok && len(files) == 0 && term.IsTerminal(int(stdin.Fd())) {
		c.PrintErrln("note: no file is named, so the log is read from the terminal; end it with Ctrl-D")
	}
}
