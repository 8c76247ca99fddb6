package input

import (
	"bufio"
	"fmt"
	"io"
	"os"
)

// maxSpool keeps an archive that unpacks without end from filling a large disk.
const maxSpool = 64 << 30

var errSpoolFull = fmt.Errorf("it would take more than the limit of %d GiB in a temporary file: unpack or split it first", maxSpool>>30)

// spool is a temporary file that is only added to. It is made at the first write, and on Unix has no name.
type spool struct {
	file   *os.File
	writer *bufio.Writer
	size   int64
}

func (s *spool) Write(p []byte) (int, error) {
	if s.size+int64(len(p)) > maxSpool {
		return 0, errSpoolFull
	}
	if s.file == nil {
		file, err := os.CreateTemp("", "riffle-")
		if err != nil {
			return 0, spoolError(err)
		}
		_ = os.Remove(file.Name()) // where an open file cannot be removed, close does it
		s.file = file
		s.writer = bufio.NewWriterSize(file, 64<<10)
	}
	n, err := s.writer.Write(p)
	s.size += int64(n)
	return n, spoolError(err)
}

// since returns what has been written from an offset on.
func (s *spool) since(start int64) (*io.SectionReader, error) {
	section := io.NewSectionReader(s.file, start, s.size-start)
	if s.file == nil {
		return section, nil
	}
	return section, spoolError(s.writer.Flush())
}

// store adds all of r.
func (s *spool) store(r io.Reader) (*io.SectionReader, error) {
	start := s.size
	if _, err := io.Copy(s, r); err != nil {
		return nil, err
	}
	return s.since(start)
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}

func spoolError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write a temporary file, so set TMPDIR to a directory that has room: %w", err)
}
