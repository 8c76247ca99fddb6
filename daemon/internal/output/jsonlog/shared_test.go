package jsonlog

import (
	"bufio"
	"io"
	"os"
	"strings"
	"sync"
	"testing"
)

func TestOutputsInOnePipeBreakNoLine(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	defer w.Close()
	// An *os.File would keep the writers apart by itself, which two descriptors of one pipe do not.
	stdout, stderr := TakeTurns(inPieces{w}, inPieces{w})
	long, short := strings.Repeat("x", 4<<20)+"\n", "y\n"
	var writers sync.WaitGroup
	defer writers.Wait()
	writers.Go(func() { _, _ = io.WriteString(stdout, long) }) // a failure shows in what is read
	lines := bufio.NewReader(r)
	if _, err := lines.Peek(1); err != nil {
		t.Fatal(err)
	}
	// The long line has begun, and does not fit the pipe.
	writers.Go(func() { _, _ = io.WriteString(stderr, short) })
	for _, want := range []string{long, short} {
		if line, _ := lines.ReadString('\n'); line != want {
			t.Errorf("a line has %d bytes in place of %d", len(line), len(want))
		}
	}
}

// inPieces writes as the kernel does to a pipe that is short of room.
type inPieces struct{ file }

func (f inPieces) Write(text []byte) (written int, err error) {
	for written < len(text) && err == nil {
		var n int
		n, err = f.file.Write(text[written:min(len(text), written+atomicWrite)])
		written += n
	}
	return written, err
}
