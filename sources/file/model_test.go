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

	"riffle/sources/sourcetest"
)

var seeds = flag.Int("seeds", 75, "how many random histories to try")

// history is random writes, rotations and crashes, with the lines that they must give.
type history struct {
	*folder
	*rand.Rand
	writer   *os.File
	want     []string
	rotated  []string // extensions, newest first
	olddir   string
	copies   bool
	banner   string
	running  bool
	numbered map[string]string // each line's identity, the first time that it was read
}

func (h *history) emit(n int) {
	for range n {
		line := fmt.Sprint(len(h.want), strings.Repeat("x", h.IntN(60)))
		cut := h.IntN(len(line) + 1)
		h.put(h.writer, line[:cut])
		h.put(h.writer, line[cut:]+"\n")
		h.want = append(h.want, line)
	}
}

func (h *history) greet() {
	if h.banner != "" {
		h.put(h.writer, h.banner+"\n")
		h.want = append(h.want, h.banner)
		// A copy that has only what the next file begins with cannot be told from one being made.
		if h.copies {
			h.emit(1)
		}
	}
}

func (h *history) rotate() {
	name := func(i int) string { return fmt.Sprint(h.olddir, "app.log.", i+1) }
	for i, extension := range slices.Backward(h.rotated) {
		h.rename(name(i)+extension, name(i+1)+extension)
	}
	h.rotated = slices.Insert(h.rotated, 0, "")
	if h.copies {
		h.copyTruncateTo(name(0))
	} else {
		h.rename("app.log", name(0))
		next := h.open("app.log")
		h.emit(h.IntN(3))
		h.must(h.writer.Close())
		h.writer = next
	}
	h.greet()
	if i := h.IntN(3); i < len(h.rotated) && h.rotated[i] == "" {
		h.rotated[i] = []string{".gz", ".zst"}[h.IntN(2)]
		h.compress(name(i), h.rotated[i])
	}
}

// crash goes back to a checkpoint that some further work has come after.
func (h *history) crash() {
	saved, record := h.Saved()
	h.step(h.IntN(7))
	_, last := h.Stop()
	h.note(last)
	h.resumeFrom(saved, record)
	h.running = false
}

func (h *history) note(record sourcetest.Record) {
	for _, line := range record.Lines {
		identity := fmt.Sprint(line.Epoch, ":", line.Number)
		if before, read := h.numbered[line.Text]; read && before != identity && line.Text != h.banner {
			h.Fatalf("%q was %s, and is now %s", line.Text, before, identity)
		}
		h.numbered[line.Text] = identity
	}
}

func (h *history) step(choice int) {
	switch {
	case choice < 3:
		h.emit(h.IntN(100))
	case choice < 6:
		h.rotate()
	case !h.running:
		if h.running = choice%2 == 0; h.running {
			h.start()
		}
	case choice == 6:
		h.Pause(h.IntN(2) == 0)
	case choice == 7:
		h.Pause(false)
		h.Settle(0)
	default:
		h.crash()
	}
}

// layouts are what is followed, where it is rotated to, and whether the options say so.
var layouts = []struct {
	pattern, olddir string
	named           bool
}{
	{"app.log", "", false},
	{"app.log*", "", false},
	{"**/app.log*", "old/", false},
	{"app.log", "old/", true},
	{"**", "old/app/", true},
}

func TestRandomHistories(t *testing.T) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			layout := layouts[random.IntN(len(layouts))]
			h := &history{
				folder: newFolder(t, layout.pattern), olddir: layout.olddir, Rand: random, copies: random.IntN(2) == 0,
				banner: []string{"", "banner", strings.Repeat("banner", 300)}[random.IntN(3)], running: true, numbered: map[string]string{},
			}
			if layout.named {
				h.options["olddir"] = []string{layout.olddir}
			}
			h.writer = h.open("app.log")
			h.greet()
			h.start()
			for range 60 {
				h.step(h.IntN(10))
			}
			if !h.running {
				h.start()
			}
			h.Pause(false)
			h.must(h.writer.Close())
			record := h.all()
			got := record.Texts()
			if !slices.Equal(got, h.want) {
				at := 0
				for at < min(len(got), len(h.want)) && got[at] == h.want[at] {
					at++
				}
				t.Fatalf("%v, copies %t, banner of %d: got %d lines, want %d; from %d on, got %.8q, want %.8q", layout, h.copies, len(h.banner), len(got), len(h.want), at,
					got[at:min(at+5, len(got))], h.want[at:min(at+5, len(h.want))])
			}
			if h.note(record); !h.copies && len(record.Gaps) > 0 {
				t.Errorf("gaps without a loss: %q", record.Gaps)
			}
		})
	}
}
