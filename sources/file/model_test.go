//go:build linux

package file

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"riffle/sources/sourcetest"
)

var seeds = flag.Int("seeds", 120, "how many random histories to try")

// method is how a history's files are rotated.
type method uint8

const (
	byRename method = iota
	byCopyTruncate
	// byRenameCopy goes through a temporary name, from which the file is copied in two steps.
	byRenameCopy
	// byCompression compresses the live file and deletes it.
	byCompression
	methods
)

// layout is what is followed, and where and how it is rotated to.
type layout struct {
	pattern, olddir string
	isOlddirNamed   bool
	// name gives the nth rotated file its name for good. Without it, numbers shift as with logrotate.
	name func(n int) string
}

func dayFirst(n int) string {
	return time.Date(2025, 12, 20+n, 0, 0, 0, 0, time.UTC).Format("2006-01/app-02-01-2006.log")
}

var layouts = []layout{
	{pattern: "app.log"},
	{pattern: "app.log*"},
	{pattern: "**/app.log*", olddir: "old/"},
	{pattern: "app.log", olddir: "old/", isOlddirNamed: true},
	{pattern: "**", olddir: "old/app/", isOlddirNamed: true},
	{pattern: "app.log", name: func(n int) string { return fmt.Sprintf("app-%d.log", n) }},
	{pattern: "app.log", name: func(n int) string { return fmt.Sprintf("@4000000069a40e%02x1dcd6500.s", n) }},
	{pattern: "app.log", name: dayFirst},
}

// history is random writes, rotations, rewrites and crashes, with the lines that they must give.
type history struct {
	*folder
	*rand.Rand
	layout
	method method
	banner string
	// isDated histories have exact times on their lines, which copies and edits are known by.
	isDated bool
	// isSized writers size their file before they fill it.
	isSized bool

	writer    *os.File
	filled    int64
	rotated   []string // extensions, newest first
	isRunning bool
	want      []string
	// identities has each line's, from the first time that it was read.
	identities map[string]string
}

func newHistory(t *testing.T, seed uint64) *history {
	random := rand.New(rand.NewPCG(seed, 0))
	h := &history{Rand: random, layout: layouts[random.IntN(len(layouts))], method: method(random.IntN(int(methods))), identities: map[string]string{}}
	h.folder = newFolder(t, h.pattern)
	if h.isOlddirNamed {
		h.options["olddir"] = []string{h.olddir}
	}
	h.isDated = h.name != nil || h.method == byRenameCopy || h.IntN(2) == 0
	if !h.isDated {
		h.banner = []string{"", "banner", strings.Repeat("banner", 300)}[h.IntN(3)]
	}
	h.isSized = h.method == byRename && h.IntN(3) == 0
	return h
}

func (h *history) String() string {
	return fmt.Sprintf("%s into %q, method %d, banner of %d, dated %t, sized %t", h.pattern, h.nameOf(1), h.method, len(h.banner), h.isDated, h.isSized)
}

func (h *history) append(text string) {
	const room = 8 << 10
	if !h.isSized {
		h.put(h.writer, text)
		return
	}
	h.must(h.writer.Truncate((h.filled + int64(len(text)) + room) / room * room))
	_, err := h.writer.WriteAt([]byte(text), h.filled)
	h.must(err)
	h.filled += int64(len(text))
}

func (h *history) openLive() *os.File {
	if !h.isSized {
		return h.open("app.log")
	}
	file, err := os.Create(h.path("app.log"))
	h.must(err)
	return file
}

func (h *history) switchTo(next *os.File) {
	if h.isSized {
		h.must(h.writer.Truncate(h.filled))
	}
	h.must(h.writer.Close())
	h.writer, h.filled = next, 0
}

func (h *history) emit(n int) {
	for range n {
		line := fmt.Sprint(len(h.want), strings.Repeat("x", h.IntN(60)))
		if h.isDated {
			at := time.Date(2026, 3, 1, 10, 0, 0, 1000+len(h.want)*7_777_000, time.UTC)
			line = at.Format("2006-01-02T15:04:05.000000Z ") + line
		}
		cut := h.IntN(len(line) + 1)
		h.append(line[:cut])
		h.append(line[cut:] + "\n")
		h.want = append(h.want, line)
	}
}

func (h *history) greet() {
	if h.banner != "" {
		h.append(h.banner + "\n")
		h.want = append(h.want, h.banner)
	}
	// A copy that has only what the next file begins with cannot be told from one being
	// made, and a file that is empty whenever it is seen shows nothing of its scheme.
	if h.banner != "" && h.method != byRename || h.name != nil {
		h.emit(1)
	}
}

// nameOf is for the file that is that many rotations old.
func (h *history) nameOf(age int) string {
	if h.name != nil {
		return h.name(len(h.rotated) + 1 - age)
	}
	return fmt.Sprint(h.olddir, "app.log.", age)
}

func (h *history) rotate() {
	if h.name == nil {
		for i, extension := range slices.Backward(h.rotated) {
			h.rename(h.nameOf(i+1)+extension, h.nameOf(i+2)+extension)
		}
	}
	h.rotated = slices.Insert(h.rotated, 0, "")
	switch to := h.nameOf(1); h.method {
	case byRename:
		h.rename("app.log", to)
		next := h.openLive()
		h.emit(h.IntN(3))
		h.switchTo(next)
	case byCopyTruncate:
		h.copyTruncateTo(to)
	case byRenameCopy:
		h.rename("app.log", "app.log.tmp")
		h.switchTo(h.openLive())
		text := h.read("app.log.tmp")
		h.write(to, text[:len(text)/2])
		h.write(to, text[len(text)/2:])
		h.remove("app.log.tmp")
	default:
		h.rotated[0] = ".gz"
		h.compressTo("app.log", to+".gz")
		h.switchTo(h.openLive())
	}
	// Such files are put in order by their times, which real rotations are far enough apart to tell.
	if h.name != nil {
		h.tick()
	}
	h.greet()
	if i := h.IntN(3); i < len(h.rotated) && h.rotated[i] == "" {
		h.rotated[i] = []string{".gz", ".zst", ".zip"}[h.IntN(3)]
		h.compressKeepingItsTime(h.nameOf(i+1), h.rotated[i])
	}
}

func (h *history) compressKeepingItsTime(name, extension string) {
	info, err := os.Stat(h.path(name))
	h.must(err)
	h.write(name+extension, h.compressed(h.read(name), extension))
	if h.name != nil {
		h.must(os.Chtimes(h.path(name+extension), time.Time{}, info.ModTime()))
	}
	h.remove(name)
}

// crash goes back to a checkpoint that some further work has come after.
func (h *history) crash() {
	saved, record := h.Saved()
	h.step(h.IntN(7))
	_, last := h.Stop()
	h.note(last)
	h.resumeFrom(saved, record)
	h.isRunning = false
}

func (h *history) note(record sourcetest.Record) {
	for _, line := range record.Lines {
		identity := fmt.Sprint(line.Epoch, ":", line.Number)
		if before, read := h.identities[line.Text]; read && before != identity && line.Text != h.banner {
			h.Fatalf("%v: %q was %s, and is now %s", h, line.Text, before, identity)
		}
		h.identities[line.Text] = identity
	}
}

func (h *history) catchUp() {
	if !h.isRunning {
		h.start()
		h.isRunning = true
	}
	h.Pause(false)
	h.Settle(0)
}

// rewriteLive gives the live file another form, with or without the source looking on.
func (h *history) rewriteLive() {
	h.emit(3)
	h.catchUp()
	isStopped := h.IntN(2) == 0
	if isStopped {
		h.stop()
	}
	text := h.read("app.log")
	switch h.IntN(3) {
	case 0:
		text = lastLinesOf(text, 1+h.IntN(strings.Count(text, "\n")))
	case 1:
		text = strings.ReplaceAll(text, "xx", "y")
	}
	h.replace("app.log", text)
	h.switchTo(h.openLive())
	h.emit(h.IntN(3))
	h.isRunning = !isStopped
	h.catchUp()
}

// copyLive leaves a copy lying about, in place of the last one.
func (h *history) copyLive() {
	text := h.read("app.log")
	h.replace("app.log.bak", text[:h.IntN(len(text)+1)])
	h.catchUp()
}

func (h *history) step(choice int) {
	switch {
	case choice < 3:
		h.emit(h.IntN(100))
	case choice < 6:
		h.rotate()
	case choice == 10 && h.isDated && !h.isSized:
		h.rewriteLive()
	case choice == 11 && h.isDated && !h.isSized:
		h.catchUp()
		h.copyLive()
	case !h.isRunning && choice%2 == 0:
		h.start()
		h.isRunning = true
	case !h.isRunning:
	case choice == 6:
		h.Pause(h.IntN(2) == 0)
	case choice == 7:
		h.catchUp()
	default:
		h.crash()
	}
}

func TestRandomHistories(t *testing.T) {
	t.Parallel()
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			h := newHistory(t, seed)
			h.writer = h.openLive()
			h.greet()
			h.catchUp()
			for range 50 {
				h.step(h.IntN(12))
			}
			h.catchUp()
			h.must(h.writer.Close())
			record := h.all()
			got := record.Texts()
			if !slices.Equal(got, h.want) {
				at := 0
				for at < min(len(got), len(h.want)) && got[at] == h.want[at] {
					at++
				}
				t.Fatalf("%v: got %d lines, want %d; from %d on, got %.34q, want %.34q", h, len(got), len(h.want), at,
					got[at:min(at+3, len(got))], h.want[at:min(at+3, len(h.want))])
			}
			h.note(record)
			if h.method != byCopyTruncate && len(record.Gaps) > 0 {
				t.Errorf("%v: gaps without a loss: %q", h, record.Gaps)
			}
		})
	}
}
