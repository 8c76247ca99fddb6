package inflate

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"strings"

	"github.com/klauspost/compress/flate"
)

var little = binary.LittleEndian

// The flags and methods of an entry's header.
const (
	flagEncrypted = 1 << 0
	// flagDescriptor says that the checksum and sizes follow the content, in a
	// data descriptor, because the writer could not go back to the header.
	flagDescriptor = 1 << 3

	methodStored   = 0
	methodDeflated = 8
)

// zipHeader is what follows the signature fileHeader.
type zipHeader struct {
	Version, Flags, Method uint16
	Modified               uint32
	Checksum               uint32
	PackedSize, Size       uint32
	NameBytes, ExtraBytes  uint16
}

// zipEntry reads one entry's content. At io.EOF the content has been checked,
// and the archive stands at the next record.
type zipEntry struct {
	archive *bufio.Reader
	header  zipHeader
	name    string
	content io.Reader
	// checksum and size are those of the content given out so far.
	checksum uint32
	size     uint64
}

func openEntry(archive *bufio.Reader) (*zipEntry, error) {
	e := &zipEntry{archive: archive}
	err := binary.Read(archive, little, &e.header)
	if err != nil {
		return nil, unexpected(err)
	}
	name, err := take(archive, int(e.header.NameBytes))
	if err != nil {
		return nil, err
	}
	e.name = string(name)
	extra, err := take(archive, int(e.header.ExtraBytes))
	if err != nil {
		return nil, err
	}
	switch {
	case e.header.Flags&flagEncrypted != 0:
		return nil, fmt.Errorf("the zip is encrypted, and %w", ErrFormat)
	case e.header.Method == methodDeflated:
		// Given a bufio.Reader, the decoder takes no byte beyond its stream's end.
		e.content = flate.NewReader(archive)
	case e.header.Method != methodStored:
		return nil, fmt.Errorf("the zip uses method %d in place of deflate, and %w", e.header.Method, ErrFormat)
	case e.hasDescriptor():
		e.content = unsizedContent{e}
	default:
		e.content = io.LimitReader(archive, storedSize(e.header, extra))
	}
	return e, nil
}

func (e *zipEntry) isFolder() bool { return strings.HasSuffix(e.name, "/") }

func (e *zipEntry) hasDescriptor() bool { return e.header.Flags&flagDescriptor != 0 }

// storedSize takes the size from the zip64 extra field if the header has no room for it.
func storedSize(header zipHeader, extra []byte) int64 {
	const zip64Field = 1
	for header.Size == math.MaxUint32 && len(extra) >= 12 {
		if little.Uint16(extra) == zip64Field {
			return int64(min(little.Uint64(extra[4:]), math.MaxInt64))
		}
		fieldBytes := 4 + int(little.Uint16(extra[2:]))
		extra = extra[min(fieldBytes, len(extra)):]
	}
	return int64(header.Size)
}

func (e *zipEntry) Read(p []byte) (int, error) {
	n, err := e.content.Read(p)
	e.checksum = crc32.Update(e.checksum, crc32.IEEETable, p[:n])
	e.size += uint64(n) //nolint:gosec // a count is not negative
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	err = e.verify()
	if err != nil {
		return n, err
	}
	return n, io.EOF
}

// verify checks the content once it has ended.
func (e *zipEntry) verify() error {
	if e.hasDescriptor() {
		return e.takeDescriptor()
	}
	// A writer that can go back fills in the header only after the content. Until
	// the next record is there, a header that does not fit is no sign of damage.
	next, err := e.archive.Peek(signatureBytes)
	switch {
	case err != nil:
		return unexpected(err)
	case e.header.Checksum == 0 && !isRecordAfterEntry(next):
		return io.ErrUnexpectedEOF
	case e.header.Checksum != e.checksum:
		return errDamagedZip
	}
	return nil
}

func isRecordAfterEntry(start []byte) bool {
	return bytes.HasPrefix(start, []byte(fileHeader)) || bytes.HasPrefix(start, []byte(directoryHeader))
}

// descriptorLookahead covers the longest descriptor and the signature after it.
// A whole archive has more than that after any entry's content.
const descriptorLookahead = 28

func (e *zipEntry) takeDescriptor() error {
	ahead, err := e.archive.Peek(descriptorLookahead)
	if err != nil {
		return unexpected(err)
	}
	length := e.descriptorLength(ahead)
	if length == 0 {
		return errDamagedZip
	}
	_, err = e.archive.Discard(length)
	return err
}

// descriptorLength is zero unless ahead begins with a descriptor of the content so far.
//
// A descriptor is an optional signature, the checksum, the packed size and the
// size. The sizes have 4 or 8 bytes each, and Java's headers do not tell which.
func (e *zipEntry) descriptorLength(ahead []byte) int {
	fields := bytes.TrimPrefix(ahead, []byte(dataDescriptor))
	signature := len(ahead) - len(fields)
	switch {
	case little.Uint32(fields) != e.checksum:
		return 0
	case uint64(little.Uint32(fields[8:])) == e.size&math.MaxUint32 && isRecordAfterEntry(fields[12:]):
		return signature + 12
	case little.Uint64(fields[12:]) == e.size && isRecordAfterEntry(fields[20:]):
		return signature + 20
	}
	return 0
}

// unsizedContent reads stored content whose end is marked only by its descriptor.
type unsizedContent struct{ entry *zipEntry }

func (u unsizedContent) Read(p []byte) (int, error) {
	archive := u.entry.archive
	ahead, err := archive.Peek(descriptorLookahead)
	if err != nil {
		return 0, unexpected(err)
	}
	if u.entry.descriptorLength(ahead) > 0 {
		return 0, io.EOF
	}
	// Every descriptor has a signature at its start or just after its end. Bytes
	// that are further than that from the next "PK" are content.
	buffered, _ := archive.Peek(archive.Buffered()) // these are at hand
	clearBytes := bytes.Index(buffered, []byte("PK"))
	if clearBytes < 0 {
		clearBytes = len(buffered)
	}
	certain := max(1, clearBytes-descriptorLookahead)
	return archive.Read(p[:min(len(p), certain)])
}
