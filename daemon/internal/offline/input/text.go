package input

import (
	"bytes"
	"io"
	"time"

	"riffle/sources/lines"
)

const (
	// headBytes is how much of a text tells its form. That is some hundred lines.
	headBytes = 64 << 10
	// patience is how long a pipe gets to fill a head, from its first bytes. One that is still being written is then judged as it comes.
	patience = 500 * time.Millisecond
)

// text is a file, a pipe or an archive's member.
type text struct {
	name    string
	written time.Time
	// stored has the bytes, perhaps compressed, if they can be read again and again. Otherwise pipe has them.
	stored *io.SectionReader
	pipe   io.Reader
	// isPacked says that it came compressed or in an archive.
	isPacked bool
	// fingerprint is the start of a stored text's content.
	fingerprint []byte
}

// raw returns the bytes from their start. Of a pipe, only one reader can be used.
func (t *text) raw() io.Reader {
	if t.stored == nil {
		return t.pipe
	}
	return io.NewSectionReader(t.stored, 0, t.stored.Size())
}

// content is raw, decompressed. A zip's only file may be compressed itself.
func (t *text) content() io.Reader { return &inflater{packed: &inflater{packed: t.raw()}} }

// head returns the start of the content, and uses nothing up. An error is left to the reader of the whole.
func (t *text) head() []byte {
	if t.stored == nil {
		var head []byte
		head, t.pipe = peek(t.content())
		return head
	}
	head, _ := io.ReadAll(io.LimitReader(t.content(), headBytes))
	return head
}

// inflater makes its decoder at the first read, and frees it at the last.
type inflater struct {
	packed  io.Reader
	decoder io.ReadCloser
	err     error
}

func (i *inflater) Read(p []byte) (n int, err error) {
	if i.decoder == nil && i.err == nil {
		i.decoder, i.err = lines.Decompress(i.packed)
	}
	if i.err != nil {
		return 0, i.err
	}
	n, i.err = i.decoder.Read(p)
	if i.err != nil {
		_ = i.decoder.Close()
		i.decoder = nil
	}
	return n, i.err
}

// peek returns the head of a pipe, and a reader of all of it.
func peek(pipe io.Reader) (head []byte, whole io.Reader) {
	var timeout <-chan time.Time
	buffer := make([]byte, headBytes)
	for len(head) < headBytes {
		next := readAhead(pipe, buffer[len(head):])
		select {
		case <-next.done:
		case <-timeout:
			return head, io.MultiReader(bytes.NewReader(head), next, pipe)
		}
		head = buffer[:len(head)+len(next.data)]
		if next.err != nil {
			return head, io.MultiReader(bytes.NewReader(head), failure{next.err})
		}
		if timeout == nil {
			timeout = time.After(patience)
		}
	}
	return head, io.MultiReader(bytes.NewReader(head), pipe)
}

// pendingRead is one read that is under way, and a reader of what it brings.
type pendingRead struct {
	done chan struct{}
	data []byte
	err  error
}

func readAhead(r io.Reader, buffer []byte) *pendingRead {
	p := &pendingRead{done: make(chan struct{})}
	go func() {
		defer close(p.done)
		n, err := r.Read(buffer)
		p.data, p.err = buffer[:n], err
	}()
	return p
}

func (p *pendingRead) Read(buffer []byte) (int, error) {
	<-p.done
	n := copy(buffer, p.data)
	p.data = p.data[n:]
	switch {
	case n > 0:
		return n, nil
	case p.err != nil:
		return 0, p.err
	}
	return 0, io.EOF
}

// failure is a reader that has only an error.
type failure struct{ err error }

func (f failure) Read([]byte) (int, error) { return 0, f.err }
