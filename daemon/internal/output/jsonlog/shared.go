package jsonlog

import (
	"io"
	"io/fs"
	"os"
	"sync"
)

// file is an *os.File, or what TakeTurns makes of one.
type file interface {
	io.Writer
	Stat() (fs.FileInfo, error)
}

// TakeTurns returns the outputs as they are, unless both are one pipe, socket or file. Then it keeps each
// from writing into the middle of the other's line, as it otherwise would while a long line waits for room.
func TakeTurns(stdout, stderr io.Writer) (io.Writer, io.Writer) {
	out, isOutFile := stdout.(file)
	other, isOtherFile := stderr.(file)
	if !isOutFile || !isOtherFile || !isSameFile(out, other) {
		return stdout, stderr
	}
	turn := new(sync.Mutex)
	return &sharedFile{file: out, turn: turn}, &sharedFile{file: other, turn: turn}
}

func isSameFile(a, b file) bool {
	first, err := a.Stat()
	if err != nil {
		return false
	}
	second, err := b.Stat()
	return err == nil && os.SameFile(first, second)
}

// sharedFile is for one goroutine, which writes whole lines and goes on with the rest after a failure.
type sharedFile struct {
	file
	turn *sync.Mutex
	// isMidLine says that a write got only part of the way, as on a full disk. The turn is kept meanwhile.
	isMidLine bool
}

func (f *sharedFile) Write(text []byte) (int, error) {
	if !f.isMidLine {
		f.turn.Lock()
	}
	n, err := f.file.Write(text)
	if n > 0 {
		f.isMidLine = text[n-1] != '\n'
	}
	if !f.isMidLine {
		f.turn.Unlock()
	}
	return n, err
}
