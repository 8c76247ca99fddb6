//go:build linux

package file

import (
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"riffle/sources/sourcetest"
)

// run runs a real program in the test's folder, with some text as its input.
func (f *folder) run(input, program string, arguments ...string) {
	f.Helper()
	command := exec.Command(sourcetest.Need(f.T, program), arguments...)
	command.Dir, command.Stdin = f.dir, strings.NewReader(input)
	if out, err := command.CombinedOutput(); err != nil {
		f.Fatalf("%s: %v: %s", program, err, out)
	}
}

// numberedLines returns dated lines from one number up to another.
func numberedLines(from, to int) string {
	var text strings.Builder
	for n := from; n < to; n++ {
		text.WriteString(dated(fmt.Sprint("b", n)))
	}
	return text.String()
}

// followsProgram has write give a log its lines in rounds, while the source is running and while it is not.
func followsProgram(t *testing.T, pattern string, write func(f *folder, round int, lines string)) sourcetest.Record {
	t.Helper()
	const rounds, linesInRound = 8, 150
	f := newFolder(t, pattern)
	f.start()
	for round := range rounds {
		if round == 2 {
			f.stop()
		}
		if round == 6 {
			f.start()
		}
		write(f, round, numberedLines(round*linesInRound, (round+1)*linesInRound))
		f.tick()
		if round < 2 || round >= 6 {
			f.all()
		}
	}
	record := f.all()
	if got := strings.Join(record.Texts(), "\n") + "\n"; got != numberedLines(0, rounds*linesInRound) {
		t.Errorf("got %d lines, want %d in order", len(record.Lines), rounds*linesInRound)
	}
	return record
}

func TestLogrotate(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]string{
		"xz":                          "compress\ncompresscmd /usr/bin/xz\ncompressext .xz",
		"bzip2, delayed":              "compress\ndelaycompress\ncompresscmd /usr/bin/bzip2\ncompressext .bz2",
		"addextension":                "addextension .log\ncompress",
		"dateformat":                  "dateext\ndateformat _%d.%m.%Y_ROUND\ncompress",
		"an olddir that is not named": "dateext\ndateformat -w%V-ROUND\nolddir archive\ncreateolddir\nextension .log",
		"renamecopy":                  "renamecopy",
		"copytruncate":                "copytruncate\ndateext\ndateformat @%H-ROUND",
	} {
		for _, pattern := range []string{"app.log", "app*"} {
			t.Run(name+"/"+pattern, func(t *testing.T) {
				t.Parallel()
				record := followsProgram(t, pattern, func(f *folder, round int, lines string) {
					if round > 0 {
						// The round keeps names apart that would otherwise be a day apart.
						rules := strings.ReplaceAll(settings, "ROUND", fmt.Sprint(round))
						f.rewrite("rules", fmt.Sprintf("%s {\nrotate 20\n%s\n}\n", f.path("app.log"), rules))
						f.run("", "logrotate", "-f", "-s", "status", "rules")
					}
					f.write("app.log", lines)
				})
				if name != "copytruncate" && len(record.Gaps) > 0 {
					t.Errorf("gaps without a loss: %q", record.Gaps)
				}
			})
		}
	}
}

func TestProgramsThatWriteAndRotate(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		pattern string
		write   func(f *folder, round int, lines string)
	}{
		"svlogd": {"current", func(f *folder, _ int, lines string) {
			f.rewrite("config", "s4000\nn100\n")
			f.run(lines, "svlogd", ".")
		}},
		"svlogd with a processor": {"current", func(f *folder, _ int, lines string) {
			f.rewrite("config", "s4000\nn100\n!gzip\n")
			f.run(lines, "svlogd", ".")
		}},
		"s6-log":   {"current", func(f *folder, _ int, lines string) { f.run(lines, "s6-log", "s4096", "n100", f.dir) }},
		"multilog": {"current", func(f *folder, _ int, lines string) { f.run(lines, "multilog", "s4096", "n100", f.dir) }},
		"rotatelogs": {"app.log*", func(f *folder, round int, lines string) {
			f.run(lines, "rotatelogs", "-L", "app.log", "app.log.%Y%m%d"+strconv.Itoa(round), "86400")
		}},
		"rsync": {"mirror/*", func(f *folder, round int, lines string) {
			if round == 4 || round == 7 {
				f.rename("origin/app.log", fmt.Sprint("origin/app.log-2026030", round))
			}
			f.write("origin/app.log", lines)
			f.run("", "rsync", "-a", "origin/", "mirror")
		}},
		"sed": {"app.log", func(f *folder, round int, lines string) {
			if round > 0 {
				f.run("", "sed", "-i", fmt.Sprintf("/ b%d$/d", round), "app.log")
			}
			f.write("app.log", lines)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if record := followsProgram(t, c.pattern, c.write); len(record.Gaps) > 0 {
				t.Errorf("gaps without a loss: %q", record.Gaps)
			}
		})
	}
}
