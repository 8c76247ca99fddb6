package jsonlog

import (
	"bytes"
	"io"
	"sync"
	"time"

	"riffle/daemon/internal/pipeline/wakeup"
)

const (
	// A write of up to this many bytes reaches a pipe whole, even if the process is killed.
	atomicWrite = 4096
	// A reader that takes leastProgress within patience is slow, and is waited for. Any other has stalled.
	leastProgress = 256 << 10
	patience      = 2 * time.Second
	// longestStop is how long a slow reader may hold up a stop, if a checkpoint keeps what is left.
	longestStop = 5 * time.Second
	// retryEvery is for writes that fail, as on a full disk.
	retryEvery = time.Second
)

// flow says what a spool does with a line that it has no room for.
//
//	flowing → stalled, when the reader is too slow, and back once it has taken everything
type flow uint8

const (
	// flowing waits for room.
	flowing flow = iota
	// stalled drops the line.
	stalled
)

// chunkState says who has a chunk's text.
//
//	growing → sealed ⇄ stored, or straight to stored
type chunkState uint8

const (
	// growing takes further lines.
	growing chunkState = iota
	// sealed no longer grows, and no checkpoint has it as it is now.
	sealed
	// stored is in the checkpoint as it is now.
	stored
)

// chunk is whole lines that are written at once.
type chunk struct {
	text  []byte
	added time.Time
	state chunkState
	// isTorn says that a failed write has left the output in the middle of one of the lines.
	isTorn bool
	// owner is the partition whose checkpoint has the chunk, and key its name there, or "".
	owner int
	key   string
}

// spool writes lines on a goroutine of its own, so that a reader who stops does not stop
// the daemon. Only one goroutine at a time may call add and drain.
type spool struct {
	w     io.Writer
	limit int
	// work wakes the writer, and progress whoever waits for it.
	work, progress wakeup.Signal
	closed         chan struct{}

	mu     sync.Mutex
	chunks []*chunk
	// bytes are in chunks, and written have left them.
	bytes, written int
	flow           flow
	// err is why the last write failed, or nil.
	err error
	// obsolete has, by owner, the names of stored chunks that have been written.
	obsolete map[int][]string
	serial   int64
	// isCheckpointed says that what is not written outlasts the process.
	isCheckpointed bool
}

func newSpool(w io.Writer, limit int) *spool {
	s := &spool{
		w: w, limit: limit, obsolete: map[int][]string{},
		work: wakeup.New(), progress: wakeup.New(), closed: make(chan struct{}),
	}
	go s.run()
	return s
}

// add copies a line, and reports whether there was room for it.
func (s *spool) add(owner int, line []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.bytes >= s.limit && s.flow == flowing {
		isMoving := s.awaitProgress()
		if !isMoving {
			s.flow = stalled
		}
	}
	if s.bytes >= s.limit && s.flow == stalled {
		return false
	}
	last := len(s.chunks) - 1
	if last < 0 || !s.chunks[last].takes(owner, line) {
		s.chunks = append(s.chunks, &chunk{owner: owner, added: time.Now()})
		last++
	}
	s.chunks[last].text = append(s.chunks[last].text, line...)
	s.bytes += len(line)
	s.work.Notify()
	return true
}

func (c *chunk) takes(owner int, line []byte) bool {
	return c.state == growing && c.owner == owner && len(c.text)+len(line) <= atomicWrite
}

// awaitProgress reports whether the reader is merely slow. It needs mu, and lets go of it while it waits.
func (s *spool) awaitProgress() bool {
	goal := s.written + min(leastProgress, s.bytes)
	timeout := time.NewTimer(patience)
	defer timeout.Stop()
	for s.written < goal && s.err == nil {
		s.mu.Unlock()
		select {
		case <-s.progress:
			s.mu.Lock()
		case <-timeout.C:
			s.mu.Lock()
			return s.written >= goal
		}
	}
	return s.written >= goal
}

// drain waits until all is written, or a write fails. Once hurry is closed it also
// gives up on a reader that has stalled, and after longestStop on a slow one if nothing is lost by that.
func (s *spool) drain(hurry <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	hurriedSince := time.Now()
	for s.bytes > 0 && s.err == nil {
		isMoving := s.awaitProgress()
		switch {
		case !isClosed(hurry):
			hurriedSince = time.Now()
		case !isMoving, s.isCheckpointed && time.Since(hurriedSince) >= longestStop:
			return
		}
	}
}

func isClosed(signal <-chan struct{}) bool {
	select {
	case <-signal:
		return true
	default:
		return false
	}
}

// close ends the writer, unless that is stuck in a write.
func (s *spool) close() { close(s.closed) }

// lines counts those that wait.
func (s *spool) lines() (count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.chunks {
		count += bytes.Count(c.text, []byte("\n"))
	}
	return count
}

// trouble returns how long the oldest line has waited, and why the last write failed.
func (s *spool) trouble(now time.Time) (waited time.Duration, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.chunks) == 0 {
		return 0, nil
	}
	return now.Sub(s.chunks[0].added), s.err
}

// run is the writer's goroutine.
func (s *spool) run() {
	for !isClosed(s.closed) {
		first := s.sealFirst()
		if first != nil {
			s.write(first)
			continue
		}
		select {
		case <-s.work:
		case <-s.closed:
		}
	}
}

func (s *spool) sealFirst() *chunk {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.chunks) == 0 {
		return nil
	}
	first := s.chunks[0]
	if first.state == growing {
		first.state = sealed
	}
	return first
}

// write keeps trying until the first chunk is written whole.
func (s *spool) write(first *chunk) {
	for rest := first.text; ; {
		n, err := s.w.Write(rest)
		if err != nil && n > 0 && rest[n-1] != '\n' {
			s.noteTear(first)
		}
		rest = rest[n:]
		s.noteWrite(first, err)
		if err == nil {
			return
		}
		select {
		case <-time.After(retryEvery):
		case <-s.closed:
			return
		}
	}
}

// noteTear has a chunk stored anew, in the form that save gives a torn one.
func (s *spool) noteTear(c *chunk) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c.isTorn = true
	c.state = sealed
}

func (s *spool) noteWrite(first *chunk, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer s.progress.Notify()
	s.err = err
	if err != nil {
		return
	}
	s.chunks[0] = nil
	s.chunks = s.chunks[1:]
	s.bytes -= len(first.text)
	s.written += len(first.text)
	if first.key != "" {
		s.obsolete[first.owner] = append(s.obsolete[first.owner], first.key)
	}
	if len(s.chunks) == 0 {
		s.flow = flowing
	}
}
