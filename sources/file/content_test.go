//go:build linux

package file

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"riffle/sources"
	"riffle/sources/file/internal/rotation"
	"riffle/sources/sourcetest"
)

// dated returns a line for each word. Its time follows from the word's letters, so that words in order have times in order.
func dated(words string) string {
	var text strings.Builder
	for word := range strings.FieldsSeq(words) {
		at := time.Date(2026, 3, 1, 10, 0, int(word[0]), 7000, time.UTC)
		if len(word) > 1 {
			n, _ := strconv.Atoi(word[1:])
			at = at.Add(time.Duration(n) * 1001 * time.Microsecond)
		}
		fmt.Fprintf(&text, "%s level=info %s\n", at.Format("2006-01-02T15:04:05.000000Z"), word)
	}
	return text.String()
}

// many returns the words b1 to b40, whose lines are longer than a fingerprint or a tail.
func many() string {
	var words []string
	for i := range 40 {
		words = append(words, fmt.Sprint("b", i+1))
	}
	return strings.Join(words, " ")
}

// expectDated takes the last word of each line, and leaves out those of many.
func (f *folder) expectDated(words string, gaps int) {
	f.Helper()
	r := f.all()
	var got []string
	for _, line := range r.Texts() {
		got = append(got, line[strings.LastIndex(line, " ")+1:])
	}
	if short := strings.Replace(strings.Join(got, " "), many(), "b*", 1); short != words || len(r.Gaps) != gaps {
		f.Fatalf("got %.300q with the gaps %q, want %q with %d", short, r.Gaps, words, gaps)
	}
}

// inEachMode runs do on an app.log that has been read, with the source watching,
// with it waiting for a slow pipeline, and with it stopped. The log has "a b*".
func inEachMode(t *testing.T, pattern string, do func(*folder), want string) {
	for _, mode := range []string{"watching", "slow", "stopped"} {
		t.Run(pattern+"/"+mode, func(t *testing.T) {
			t.Parallel()
			f := newFolder(t, pattern)
			f.write("app.log", dated("a "+many()))
			f.start()
			f.expectDated("a b*", 0)
			f.Pause(mode == "slow")
			if mode == "stopped" {
				f.stop()
			}
			do(f)
			if mode == "stopped" {
				f.start()
			}
			f.Pause(false)
			f.expectDated(want, 0)
			f.stop()
			f.write("app.log", dated("z"))
			f.start()
			f.expectDated(want+" z", 0)
		})
	}
}

// survey lets a running source see the files as they are now.
func (f *folder) survey() {
	if _, record := f.Saved(); !record.Ended {
		f.source.(sources.Surveyor).Survey()
	}
}

func lastLinesOf(text string, n int) string {
	lines := slices.Collect(strings.Lines(text))
	return strings.Join(lines[len(lines)-n:], "")
}

func TestAnyScheme(t *testing.T) {
	t.Parallel()
	for _, names := range []string{
		"app-9.log app-10.log app-11.log",
		"app-1.log.gz app-2.log.gz app-3.log",
		"app-12-31-2025-1.log.gz app-01-01-2026-1.log.gz app-01-01-2026-2.log.gz",
		"2026-02/app-02-28-2026-1.log.gz 2026-03/app-03-01-2026-1.log.gz 2026-03/app-03-02-2026-1.log.gz",
		"archive/2025/app.2025-12-31.0.log.zip archive/2026/app.2026-01-01.0.log.zip archive/2026/app.2026-01-01.1.log.zip",
		"app.log-31Dec2025.gz app.log-01Jan2026.gz app.log-02Jan2026",
		"app-2026-03-01-3.log.gz app-2026-03-01-2.log.gz app-2026-03-01-1.log.gz",
		"app-2026-03-01-9.log.gz app-2026-03-01-10.log.gz app-2026-03-02-1.log.gz",
		"archive/old-1.log.gz archive/old-2.log.gz archive/old-3.log.gz",
		"2026-03-01/app-5.log 2026-03-02/app-1.log 2026-03-02/app-2.log",
		"app.log.Sat app.log.Sun app.log.Mon",
		"app.log_2026w09 app.log_2026w10 app.log_2026w11",
		"@4000000069a40e2a1dcd6500.s @4000000069a40e2b0bebc200.u @4000000069a40e2cffffc200.s",
	} {
		t.Run(strings.Fields(names)[0], func(t *testing.T) {
			rotate := func(f *folder) {
				for i, name := range strings.Fields(names) {
					f.write("app.log", dated(string(rune('c'+i))))
					if rotation.PlainName(name) == name {
						f.rename("app.log", name)
					} else {
						f.compressTo("app.log", name)
					}
					f.write("app-error.log", dated("n"))
					f.write("app2-1.log", dated("n"))
					f.tick()
				}
				f.write("app.log", dated("f"))
			}
			inEachMode(t, "app.log", rotate, "a b* c d e f")
		})
	}
}

func TestAWindowOfNumbersThatShifts(t *testing.T) {
	t.Parallel()
	inEachMode(t, "app*", func(f *folder) {
		for i, word := range []string{"c", "d", "e"} {
			for n := i; n > 0; n-- {
				f.rename(fmt.Sprintf("app-%d.log.gz", n), fmt.Sprintf("app-%d.log.gz", n+1))
			}
			f.compressTo("app.log", "app-1.log.gz")
			f.write("app.log", dated(word))
			f.tick()
			f.survey()
		}
	}, "a b* c d e")
}

func TestCopiesInAnUnknownSchemeWhileThePipelineIsSlow(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", dated("a"))
	f.start()
	f.expectDated("a", 0)
	f.Pause(true)
	for i, words := range []string{"c", "d e"} {
		f.copyTruncateTo(fmt.Sprintf("app-%d.log", i+1))
		f.tick()
		f.write("app.log", dated(words))
	}
	f.tick()
	// The first look finds the folder changed, and the second finds it as it was.
	f.survey()
	f.survey()
	f.Pause(false)
	f.expectDated("a c d e", 2)
}

func TestABackupIsNotTakenForTheRotatedFile(t *testing.T) {
	t.Parallel()
	inEachMode(t, "app.log", func(f *folder) {
		f.write("app.log.bak", f.read("app.log"))
		f.tick()
		f.write("app.log", dated("c"))
		f.compressTo("app.log", "app-1.log.gz")
		f.write("app.log", dated("d"))
	}, "a b* c d")
}

func TestANeighbourInTheSchemeIsNotAdopted(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app-7.log", dated("n"))
	f.tick()
	f.write("app.log", dated("a"))
	f.start()
	f.expectDated("a", 0)
	f.stop()
	f.rename("app.log", "app-1.log")
	f.write("app-7.log", dated("n"))
	f.write("app-8080.log", dated("n"))
	f.write("app.log", dated("c"))
	f.start()
	f.expectDated("a c", 0)
	f.write("app-9.log", dated("n"))
	f.expectDated("a c", 0)
}

func TestAnEmptyFileIsTracedToo(t *testing.T) {
	t.Parallel()
	for _, to := range []string{"app-%d.log", "app-%d.log.gz"} {
		f := newFolder(t, "app.log")
		f.write("app.log", "")
		f.start()
		f.expectDated("", 0)
		f.stop()
		for i, word := range []string{"c", "d"} {
			f.write("app.log", dated(word))
			if name := fmt.Sprintf(to, i+1); rotation.PlainName(name) == name {
				f.rename("app.log", name)
			} else {
				f.compressTo("app.log", name)
			}
		}
		f.write("app.log", dated("e"))
		f.start()
		f.expectDated("c d e", 0)
	}
}

func TestAMissingCounterIsAGap(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", dated("a"))
	f.start()
	f.expectDated("a", 0)
	f.stop()
	f.rename("app.log", "app-1.log")
	f.write("app-3.log", dated("d"))
	f.write("app.log", dated("e"))
	f.start()
	f.expectDated("a d e", 1)
}

func TestTheSchemeOutlivesItsFiles(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", dated("a"))
	f.start()
	f.expectDated("a", 0)
	f.rename("app.log", "app-1.log")
	f.write("app.log", dated("c"))
	f.expectDated("a c", 0)
	f.stop()
	f.remove("app-1.log")
	f.remove("app.log")
	f.write("app-3.log", dated("d"))
	f.write("app.log", dated("e"))
	f.start()
	f.expectDated("a c d e", 1)
}

func TestWhatWasReadIsNotReadAgain(t *testing.T) {
	t.Parallel()
	inHalves := func(f *folder, name, text string) {
		for _, half := range []string{"", text[:len(text)/2], text[len(text)/2:]} {
			f.write(name, half)
			f.survey()
		}
	}
	for name, c := range map[string]struct {
		do   func(*folder)
		want string
	}{
		"a copy": {func(f *folder) {
			inHalves(f, "app.log.bak", f.read("app.log"))
			inHalves(f, "backup", f.read("app.log"))
			f.write("app.log", dated("c"))
		}, "a b* c"},
		"a compressed copy": {func(f *folder) {
			inHalves(f, "backup.gz", f.compressed(f.read("app.log"), ".gz"))
			inHalves(f, "app.log.gz", f.compressed(f.read("app.log"), ".gz"))
		}, "a b*"},
		"renamecopy": {func(f *folder) {
			f.write("app.log", dated("c"))
			f.rename("app.log", "app.log.tmp")
			f.write("app.log", "")
			inHalves(f, "app.log.1", f.read("app.log.tmp"))
			f.remove("app.log.tmp")
		}, "a b* c"},
		"kubelet": {func(f *folder) {
			const rotated = "app.log.20260301-100000"
			f.rename("app.log", rotated)
			f.write("app.log", dated("c"))
			inHalves(f, rotated+".tmp", f.compressed(f.read(rotated), ".gz"))
			f.rename(rotated+".tmp", rotated+".gz")
			f.remove(rotated)
		}, "a b* c"},
		"logback": {func(f *folder) {
			f.write("app.log", dated("c"))
			f.rename("app.log", "app.log8812345678.tmp")
			f.write("app.log", dated("d"))
			inHalves(f, "app-1.log.zip", f.compressed(f.read("app.log8812345678.tmp"), ".zip"))
			f.remove("app.log8812345678.tmp")
		}, "a b* c d"},
		"rsync": {func(f *folder) {
			inHalves(f, ".app.log.Qz3x", f.read("app.log")+dated("c"))
			f.rename(".app.log.Qz3x", "app.log")
			f.survey()
			f.replace("app.log", f.read("app.log")+dated("d"))
		}, "a b* c d"},
		"rsync brings the rotated file first": {func(f *folder) {
			f.replace("app.log.1", f.read("app.log")+dated("c"))
			f.survey()
			f.replace("app.log", dated("d"))
		}, "a b* c d"},
		"trimmed": {func(f *folder) {
			inHalves(f, "app.log.tmp", lastLinesOf(f.read("app.log"), 30))
			f.rename("app.log.tmp", "app.log")
			f.write("app.log", dated("c"))
		}, "a b* c"},
		"trimmed to one line": {func(f *folder) { f.replace("app.log", lastLinesOf(f.read("app.log"), 1)+dated("c")) }, "a b* c"},
		"trimmed with unread lines": {func(f *folder) {
			f.write("app.log", dated("c d"))
			f.replace("app.log", lastLinesOf(f.read("app.log"), 5))
		}, "a b* c d"},
		"trimmed in place": {func(f *folder) { f.rewrite("app.log", lastLinesOf(f.read("app.log"), 30)+dated("c")) }, "a b* c"},
		"written back whole": {func(f *folder) {
			text := f.read("app.log")
			f.rewrite("app.log", "")
			f.survey()
			f.write("app.log", text)
		}, "a b*"},
		"rotated, with the last lines kept": {func(f *folder) {
			f.rename("app.log", "app.log.1")
			f.write("app.log", lastLinesOf(f.read("app.log.1"), 3)+dated("c"))
		}, "a b* c"},
		"every line edited": {func(f *folder) {
			f.replace("app.log", strings.ReplaceAll(f.read("app.log"), "level=info", "INFO")+dated("c"))
		}, "a b* c"},
		"the first line deleted": {func(f *folder) { f.replace("app.log", dated(many()+" c")) }, "a b* c"},
		"a line in the middle deleted": {func(f *folder) {
			f.replace("app.log", strings.Replace(f.read("app.log"), dated("b30"), "", 1)+dated("c"))
		}, "a b* c"},
		"the last lines deleted": {func(f *folder) { f.replace("app.log", dated("a b1 c")) }, "a b* c"},
		"trimmed, and then rotated": {func(f *folder) {
			f.replace("app.log", lastLinesOf(f.read("app.log"), 30)+dated("c"))
			f.rename("app.log", "app.log.1")
			f.write("app.log", dated("d"))
		}, "a b* c d"},
		"edited, with a backup": {func(f *folder) {
			f.rename("app.log", "app.log.orig")
			f.replace("app.log", strings.ReplaceAll(f.read("app.log.orig"), "level=info", "INFO")+dated("c"))
		}, "a b* c"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, pattern := range []string{"app.log", "*"} {
				inEachMode(t, pattern, c.do, c.want)
			}
		})
	}
}

func TestAMirrorBringsTheRotatedFileLast(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", dated("a"))
	f.start()
	f.expectDated("a", 0)
	f.replace("app.log", dated("d"))
	f.expectDated("a d", 0)
	f.replace("app.log.1", dated("a c"))
	f.expectDated("a d c", 0)
}

func TestAWriterThatKeepsTheReplacedFile(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	writer := f.open("app.log")
	defer writer.Close()
	f.put(writer, dated("a c"))
	f.start()
	f.expectDated("a c", 0)
	f.replace("app.log", dated("c"))
	f.expectDated("a c", 0)
	f.put(writer, dated("d"))
	f.expectDated("a c d", 0)
}

func TestLinesKeepTheirIdentityWhenALogIsTrimmed(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", dated("a c"))
	f.start()
	f.expectDated("a c", 0)
	saved, record := f.Saved()
	f.write("app.log", dated("d"))
	before := f.all().Lines[2]
	f.Stop()
	f.resumeFrom(saved, record)
	f.replace("app.log", dated("c d"))
	f.start()
	if again := f.all().Lines[2]; again.Epoch != before.Epoch || again.Number != before.Number {
		t.Errorf("%v is now %v", before, again)
	}
}

// Each of these would be a silent loss if it were taken for a copy or an edit.
func TestNewTextsThatLookOld(t *testing.T) {
	t.Parallel()
	const built, exact = "built 2024-01-01 09:00:00\n", "2026-03-01T10:01:37.123456Z"
	trailer := strings.Repeat("  at the same place in every run\n", 40)
	for name, c := range map[string]struct{ before, after string }{
		"the same second":                 {"2026-03-01 10:00:00 a\n2026-03-01 10:00:01 b\n", "2026-03-01 10:00:01 c\n"},
		"lines out of order":              {"2026-03-01 10:00:00 a\n2026-03-01 10:00:01 b\n2026-03-01 10:00:02 c\n", "2026-03-01 10:00:01 d\n"},
		"the clock was set back":          {dated("d e"), dated("a c")},
		"the same times of day":           {"02:00:00 start 1\n02:00:05 done\n", "02:00:00 start 2\n02:00:05 done\n"},
		"every run ends alike":            {"run 1\n" + trailer, "run 2\n" + trailer},
		"a burst with one exact time":     {dated("a") + exact + " b\n", exact + " c\n"},
		"a banner and the same second":    {built + "2026-03-01 10:00:00 a\n2026-03-01 10:00:01 b\n", built + "2026-03-01 10:00:01 c\n"},
		"an id that looks like a time":    {"1712345678901234567 a\n1712345678901234567 b\n", "1712345678901234567 c\n"},
		"an earlier time is quoted first": {exact + " " + dated("a") + dated("b"), exact + " " + dated("c")},
		"a banner with a build date":      {"built 2024-01-01 09:00:00\n2026-03-01 10:00:00 a\n", "built 2024-01-01 09:00:00\n2026-03-01 10:00:01 b\n"},
	} {
		for how, leave := range map[string]func(*folder){
			"renamed": func(f *folder) { f.rename("app.log", "app.log.1") },
			"deleted": func(f *folder) { f.remove("app.log") },
			"emptied": func(f *folder) { f.rewrite("app.log", "") },
		} {
			t.Run(name+"/"+how, func(t *testing.T) {
				t.Parallel()
				f := newFolder(t, "app.log")
				f.write("app.log", c.before)
				f.start()
				f.all()
				f.stop()
				leave(f)
				f.write("app.log", c.after)
				f.start()
				if got := strings.Join(f.all().Texts(), "\n") + "\n"; got != c.before+c.after {
					t.Errorf("got %.300q", got)
				}
			})
		}
	}
}

func TestEditsOfALogWithWholeSeconds(t *testing.T) {
	t.Parallel()
	// at makes a line of each word, with the word's digit as its second.
	at := func(layout, words string) string {
		var text strings.Builder
		for word := range strings.FieldsSeq(words) {
			fmt.Fprintf(&text, layout+" %s\n", word[1], word)
		}
		return text.String()
	}
	for name, c := range map[string]struct{ after, want string }{
		"every line is changed":                {"A1 B2 C3 D3 e3 f4", "a1 b2 c3 d3 e3 f4"},
		"a line of the last second is deleted": {"a1 b2 d3 e3 f4", "a1 b2 c3 d3 e3 f4"},
		"the last line is deleted":             {"a1 b2 c3 e3", "a1 b2 c3 d3 e3"},
		"a new line is late":                   {"A1 B2 C3 D3 e2", "a1 b2 c3 d3 e2"},
	} {
		for _, layout := range []string{"2026-03-01 10:00:0%c", "::1 - - [01/Mar/2026:10:00:0%c +0000]", "Mar  1 10:00:0%c"} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				f := newFolder(t, "app.log")
				f.write("app.log", at(layout, "a1 b2 c3 d3"))
				f.start()
				f.all()
				f.stop()
				f.replace("app.log", at(layout, c.after))
				f.start()
				f.expectDated(c.want, 0)
			})
		}
	}
}

func TestATinyLogWithAnAddedExtension(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", "a\n")
	f.start()
	f.expect("a", 0)
	f.stop()
	f.write("app.log", "b\n")
	f.tick()
	f.compressTo("app.log", "app.log.1.bak.gz")
	f.write("app.log", "c\n")
	f.start()
	f.expect("a b c", 0)
}

func TestACopyThatIsFilledAndCompressedBetweenTwoLooks(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", dated("a"))
	f.start()
	f.expectDated("a", 0)
	f.rename("app.log", "app.log.tmp")
	f.write("app.log", "")
	f.write("app.log.1", "")
	f.expectDated("a", 0)
	f.Pause(true)
	f.write("app.log.1", f.read("app.log.tmp"))
	f.remove("app.log.tmp")
	f.compress("app.log.1", ".gz")
	f.write("app.log", dated("c"))
	f.Pause(false)
	f.expectDated("a c", 0)
}

// The lines have no times, so only the moment of the compression shows that two files have one text.
func TestALiveFileThatIsFirstSeenAsItsCompressionBegins(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.start()
	f.stop()
	f.write("app.log", "a\n")
	f.write("app.log.1.gz", "")
	f.start()
	f.expect("a", 0)
	f.write("app.log.1.gz", f.compressed("a\n", ".gz"))
	f.expect("a", 0)
	f.remove("app.log")
	f.write("app.log", "b\n")
	f.expect("a b", 0)
}

func TestALiveFileThatIsFirstSeenAsItsCompressionEnds(t *testing.T) {
	t.Parallel()
	for want, isRemoved := range map[string]bool{"a": true, "a a": false} {
		f := newFolder(t, "app.log")
		f.write("app.log", "a\n")
		f.write("app.log.1.gz", f.compressed("a\n", ".gz"))
		info, err := os.Stat(f.path("app.log.1.gz"))
		f.must(err)
		l := newLog(&shared{source: sourcetest.New(t, "file", f.options).(*source)}, f.path("app.log"), nil)
		l.reconcile(info.ModTime())
		if l.files.outcome != undecided {
			t.Errorf("%d parts were made at once", len(l.parts.all))
		}
		if isRemoved {
			f.remove("app.log")
		}
		l.reconcile(info.ModTime().Add(2 * restTime))
		var texts []string
		for _, p := range l.parts.all {
			texts = append(texts, strings.TrimSpace(string(p.Fingerprint)))
		}
		if got := strings.Join(texts, " "); got != want {
			t.Errorf("got the parts %q, want %q", got, want)
		}
		l.close()
	}
}

func TestARotationThatBeginsWhileARestoredLogWaitsIsNoGap(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", "a\n")
	f.start()
	f.expect("a", 0)
	f.stop()
	f.rename("app.log", "app.log.2")
	f.write("app.log", "banner\n")
	f.write("app.log.1.gz", f.compressed("banner\n", ".gz"))
	f.start()
	f.rename("app.log.2", "app.log.3")
	f.survey()
	f.rename("app.log.1.gz", "app.log.2.gz")
	f.rename("app.log", "app.log.1")
	f.write("app.log", "b\n")
	f.expect("a banner banner b", 0)
}

func TestAMirrorIsWaitedForWhileItBringsTheRotatedFile(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	f.write("app.log", dated("a"))
	f.start()
	f.expectDated("a", 0)
	f.write(".app.log.Qz3x", dated("d"))
	f.write(".app.log.1.x7Ab", dated("a c"))
	f.rename(".app.log.Qz3x", "app.log")
	f.survey()
	f.rename(".app.log.1.x7Ab", "app.log.1")
	f.expectDated("a c d", 0)
}

func TestNeighboursThatBeginAlikeAreBothRead(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "*.log")
	f.start()
	f.write("a.log", "2026-03-01 10:00:00 start\n2026-03-01 10:00:05 done\n")
	f.expectDated("start done", 0)
	f.write("b.log", "2026-03-01 10:00:00 start\n")
	f.expectDated("start done start", 0)
	// One writer puts some lines in both of these.
	f.write("c.log", dated("c"))
	f.expectDated("start done start c", 0)
	f.write("d.log", dated("c d"))
	f.expectDated("start done start c d", 0)
}

func TestADayThatWasCompressedUnseen(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "catalina.*.log")
	f.write("catalina.2026-03-01.log", dated("n"))
	f.compress("catalina.2026-03-01.log", ".gz")
	f.write("catalina.2026-03-17.log", dated("a"))
	f.start()
	f.expectDated("a", 0)
	f.stop()
	f.compress("catalina.2026-03-17.log", ".gz")
	f.write("catalina.2026-03-18.log", dated("c"))
	f.compress("catalina.2026-03-18.log", ".gz")
	f.start()
	f.expectDated("a c", 0)
}

func TestARingOfFiles(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log*")
	f.write("app.log", dated("a"))
	f.start()
	f.expectDated("a", 0)
	f.stop()
	f.write("app.log", dated("c"))
	for _, next := range []string{"1 d", "2 e"} {
		f.tick()
		f.write("app.log."+next[:1], dated(next[2:]))
	}
	f.start()
	f.expectDated("a c d e", 0)
	f.all() // a survey sees that the writer has moved on
	f.stop()
	for _, next := range [][2]string{{"app.log", "f"}, {"app.log.1", "g"}} {
		f.tick()
		f.rewrite(next[0], dated(next[1]))
	}
	f.start()
	f.expectDated("a c d e f g", 0)
}

func TestAnOutdatedFileIsNoLoss(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		first, second string
		gaps          int
	}{{"pg-Mon.log", "pg-Tue.log", 0}, {"pg-30.log", "pg-31.log", 0}, {"web.log", "db.log", 1}, {"web-1.log", "web-2.log", 1}} {
		f := newFolder(t, "*.log")
		f.write(c.first, dated("a"))
		f.start()
		f.expectDated("a", 0)
		f.tick()
		f.write(c.second, dated("c"))
		f.expectDated("a c", 0)
		f.all() // a survey sees that the writer has moved on
		f.rewrite(c.first, dated("d"))
		f.expectDated("a c d", c.gaps)
	}
}

func TestAFileThatIsSizedFirst(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "app.log")
	file, err := os.Create(f.path("app.log"))
	f.must(err)
	defer file.Close()
	f.must(file.Truncate(1 << 20))
	memory, err := syscall.Mmap(int(file.Fd()), 0, 1<<20, syscall.PROT_WRITE, syscall.MAP_SHARED)
	f.must(err)
	f.start()
	f.expect("", 0)
	filled := copy(memory, "a\nha")
	f.expect("a", 0)
	filled += copy(memory[filled:], "lf\n")
	f.expect("a half", 0)
	f.stop()
	copy(memory[filled:], "c\n")
	f.must(syscall.Munmap(memory))
	f.start()
	f.expect("a half c", 0)
	// After a crash the writer goes on beyond the space that it had not filled.
	f.must(file.Truncate(2 << 20))
	_, err = file.WriteAt([]byte("d\n"), 1<<20)
	f.must(err)
	f.expect("a half c d", 0)
	f.must(file.Truncate(1<<20 + 2))
	f.write("app.log", "e\n")
	f.expect("a half c d e", 0)
}
