package journald

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"riffle/sources/process"
)

// journalctl runs that program on one journal. Either field may be empty.
type journalctl struct{ directory, namespace string }

func (j journalctl) command(ctx context.Context, arguments ...string) *process.Cmd {
	// --merge adds other hosts' journals, and keeps a later --follow from meaning this boot only.
	command := []string{"journalctl", "--merge", "--no-pager"}
	if j.directory != "" {
		command = append(command, "--directory="+j.directory)
	}
	if j.namespace != "" {
		command = append(command, "--namespace="+j.namespace)
	}
	return process.Command(ctx, append(command, arguments...))
}

// probe finds a missing journalctl and a journal that may not be read, wholly or in part.
func (j journalctl) probe(ctx context.Context) (warning string, err error) {
	command := j.command(ctx, "--lines=0")
	err = command.Run()
	if err != nil {
		return "", fmt.Errorf("journalctl: %w", err)
	}
	return command.Complaint(), nil
}

// output returns the beginning of a command's output, which is all of it for any sound journal.
func (j journalctl) output(ctx context.Context, arguments ...string) ([]byte, error) {
	const most = 4 << 20
	stream, err := j.command(ctx, append([]string{"--quiet"}, arguments...)...).Stream()
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(stream, most))
	if err == nil {
		_, err = io.Copy(io.Discard, stream)
	}
	return data, errors.Join(err, stream.Close())
}

// machines lists the journal's hosts by their machine IDs.
func (j journalctl) machines(ctx context.Context) ([]string, error) {
	data, err := j.output(ctx, "--field=_MACHINE_ID")
	values := strings.Split(string(data), "\n")
	return slices.DeleteFunc(values, func(value string) bool { return !isMachine(value) }), err
}

// lastWriter returns the unit and transport of the last entry that fits the matches, or nil.
func (j journalctl) lastWriter(ctx context.Context, matches []string) (fields, error) {
	arguments := []string{"--output=json", "--output-fields=_SYSTEMD_UNIT,_TRANSPORT", "--lines=1"}
	data, err := j.output(ctx, append(arguments, matches...)...)
	if err != nil || len(data) == 0 {
		return nil, err
	}
	return parseFields(data)
}

// lastEntry returns the bookmark and host of a machine's last entry, or nil. With "" it is that of all machines.
func (j journalctl) lastEntry(ctx context.Context, machine string) (*entry, error) {
	arguments := []string{"--output=json", "--output-fields=_MACHINE_ID", "--lines=1"}
	data, err := j.output(ctx, append(arguments, ofMachine(machine)...)...)
	e, ok := parseEntry(data)
	if err != nil || !ok {
		return nil, err
	}
	return e, nil
}

// pass is one of the runs of journalctl that a reader makes. Only the end of
// a run without --follow tells that the backlog is over.
type pass int

const (
	backlog pass = iota
	// opening is a backlog that is given up for a fast-forward if it proves long.
	opening
	following
)

// entries streams entries as JSON, from the bookmark's own on. With "" they are those of all machines.
func (j journalctl) entries(ctx context.Context, machine string, from bookmark, during pass) (io.ReadCloser, error) {
	arguments := entriesFrom(from)
	if during == following {
		arguments = append(arguments, "--follow")
	}
	return j.command(ctx, append(arguments, ofMachine(machine)...)...).Stream()
}

// candidateEntries is entries, for those of a backlog that fit one of the groups.
func (j journalctl) candidateEntries(ctx context.Context, machine string, from bookmark, groups []group) (io.ReadCloser, error) {
	arguments := entriesFrom(from)
	for i, g := range groups {
		if i > 0 {
			arguments = append(arguments, "+")
		}
		// Two matches on one field are alternatives, so a group's own would let other machines in.
		if machine != "" {
			g = maps.Clone(g)
			delete(g, "_MACHINE_ID")
		}
		arguments = slices.Concat(arguments, g.matches(), ofMachine(machine))
	}
	return j.command(ctx, arguments...).Stream()
}

func entriesFrom(from bookmark) []string {
	arguments := []string{"--output=json", "--all", "--quiet", "--no-tail"}
	// With a match, --after-cursor and -n0 make journalctl 252 skip an entry that it should give.
	if from.Cursor != "" {
		return append(arguments, "--cursor="+from.Cursor)
	}
	return append(arguments, fmt.Sprintf("--since=@%d.%06d", from.Micros/1e6, from.Micros%1e6))
}

func ofMachine(machine string) []string {
	if machine == "" {
		return nil
	}
	return []string{"_MACHINE_ID=" + machine}
}
