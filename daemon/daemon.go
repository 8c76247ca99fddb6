// Package daemon is Riffle for Go programs. Check and Watch judge a log within
// a program, and Main is the riffle command, for a build with source plugins of its own.
package daemon

import (
	"context"
	"errors"
	"io"
	"os"

	"riffle/daemon/internal/cli"
	"riffle/daemon/internal/offline/check"
	"riffle/daemon/internal/pipeline/memory"
	"riffle/daemon/violation"
	"riffle/spec"

	// The built-in sources.
	_ "riffle/sources/exec"
	_ "riffle/sources/file"
	_ "riffle/sources/journald"
	_ "riffle/sources/otlp"
	_ "riffle/sources/stdin"
	_ "riffle/sources/syslog"
)

// Main runs the riffle command on the process's arguments, and exits.
func Main() {
	memory.TuneCollector()
	os.Exit(cli.Run(context.Background(), os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// Summary is what Check or Watch came across.
type Summary struct {
	Lines, Events, Violations uint64
	// Warnings are sentences on what was cut or not judged, and on specs that matched nothing.
	Warnings []string
}

// Check judges a log as riffle check does, by the log's own time. It calls
// report, unless that is nil, for each violation, on the caller's goroutine, as the lines come. At
// the log's end, keys that are pending are incomplete. name is the violations' source.
//
// If the program has a memory limit, such as GOMEMLIMIT, each call keeps within it as riffle check does.
func Check(ctx context.Context, name string, log io.Reader, report func(*violation.Violation), specs ...*spec.Spec) (Summary, error) {
	return judge(ctx, check.Job{Specs: specs, Logs: []check.Log{{Name: name, Reader: log}}, Report: report})
}

// Watch is Check for a log that is being written, such as one end of a pipe:
// deadlines also pass while it is silent, and at its end keys may stay pending.
func Watch(ctx context.Context, name string, log io.Reader, report func(*violation.Violation), specs ...*spec.Spec) (Summary, error) {
	return judge(ctx, check.Job{Specs: specs, Logs: []check.Log{{Name: name, Reader: log}}, Report: report, Live: true})
}

func judge(ctx context.Context, job check.Job) (Summary, error) {
	if job.Report == nil {
		job.Report = func(*violation.Violation) {}
	}
	names := map[string]bool{}
	for _, s := range job.Specs {
		if names[s.Name] {
			return Summary{}, errors.New("two specs are called " + s.Name)
		}
		names[s.Name] = true
	}
	job.MaxMemory = memory.OfCollector()
	result := check.Run(ctx, job)
	summary := Summary{Lines: result.Lines, Violations: result.Violations(), Warnings: result.Warnings()}
	for _, s := range result.Specs {
		summary.Events += s.Events
	}
	return summary, errors.Join(result.Errors...)
}
