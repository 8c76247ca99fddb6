package inflate

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// A zip is a row of records, each of which begins with one of these signatures.
// The entries come first, and then a directory of them. The standard library
// starts from the directory, which neither a pipe nor a half-written file offers.
const (
	fileHeader       = "PK\x03\x04"
	dataDescriptor   = "PK\x07\x08"
	directoryHeader  = "PK\x01\x02"
	directoryEnd64   = "PK\x06\x06"
	directoryLocator = "PK\x06\x07"
	directoryEnd     = "PK\x05\x06"

	signatureBytes = 4
)

var (
	errSeveralFiles = fmt.Errorf("the zip holds several files, and %w", ErrFormat)
	errDamagedZip   = errors.New("the zip is damaged")
)

// zipReader gives the content of a zip's only file. Entries for folders do not count.
type zipReader struct {
	archive *bufio.Reader
	file    *zipEntry
	// err ends the reading. It is io.EOF only once the whole archive has been seen.
	err error
}

func openZip(archive *bufio.Reader) (io.ReadCloser, error) {
	z := &zipReader{archive: archive}
	z.file, z.err = nextFile(archive)
	if z.err != nil && !errors.Is(z.err, io.EOF) {
		return nil, z.err
	}
	return io.NopCloser(z), nil
}

func (z *zipReader) Read(p []byte) (int, error) {
	if z.err != nil {
		return 0, z.err
	}
	n, err := z.file.Read(p)
	if errors.Is(err, io.EOF) {
		_, err = nextFile(z.archive)
		if err == nil {
			err = errSeveralFiles
		}
	}
	z.err = err
	return n, err
}

// nextFile reads up to the content of the next file. At the archive's end it returns io.EOF.
func nextFile(archive *bufio.Reader) (*zipEntry, error) {
	for {
		signature, err := take(archive, signatureBytes)
		if err != nil {
			return nil, err
		}
		if string(signature) != fileHeader {
			err = skipDirectoryRecord(archive, string(signature))
			if err != nil {
				return nil, err
			}
			continue
		}
		entry, err := openEntry(archive)
		if err != nil {
			return nil, err
		}
		if !entry.isFolder() {
			return entry, nil
		}
		_, err = io.Copy(io.Discard, entry)
		if err != nil {
			return nil, err
		}
	}
}

// skipDirectoryRecord passes what follows the signature. After the last record it returns io.EOF.
func skipDirectoryRecord(archive *bufio.Reader, signature string) error {
	// A record has a fixed part, which holds the lengths of the rest at these offsets.
	var fixedBytes int
	var lengthsAt []int
	switch signature {
	case directoryHeader:
		fixedBytes, lengthsAt = 42, []int{24, 26, 28}
	case directoryEnd64:
		fixedBytes, lengthsAt = 8, []int{0}
	case directoryLocator:
		fixedBytes = 16
	case directoryEnd:
		fixedBytes, lengthsAt = 18, []int{16}
	default:
		return errDamagedZip
	}
	fixed, err := take(archive, fixedBytes)
	if err != nil {
		return err
	}
	for _, offset := range lengthsAt {
		_, err = archive.Discard(int(little.Uint16(fixed[offset:])))
		if err != nil {
			return unexpected(err)
		}
	}
	if signature == directoryEnd {
		return io.EOF
	}
	return nil
}

// take reads bytes that must be there.
func take(r io.Reader, size int) ([]byte, error) {
	data := make([]byte, size)
	_, err := io.ReadFull(r, data)
	return data, unexpected(err)
}

// unexpected is for an error at a place where the archive cannot end.
func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
