// Package inflate reads compressed logs, which it knows by their content.
//
// Every format is read as a stream, in bounded memory. A file that ends too
// soon, as one does while it is being written, gives io.ErrUnexpectedEOF.
package inflate

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
)

// maxWindow bounds the earlier content that a zstd or xz decoder keeps, which is
// nearly all of its memory. Every preset of either program fits. The other
// formats have small windows by design.
const maxWindow = 128 << 20

var errWindow = fmt.Errorf("decompressing it would take more than the limit of %d MiB: decompress it first", maxWindow>>20)

// ErrFormat is wrapped by the error for a compression that is known but not read.
var ErrFormat = errors.New("only gzip, zstd, xz, bzip2 and a zip of one file are read: decompress it first")

// Open returns r's content, decompressed if need be. Closing that leaves r open.
func Open(r io.Reader) (io.ReadCloser, error) {
	buffered := bufio.NewReader(r)
	format := peekFormat(buffered)
	switch format {
	case "":
		return io.NopCloser(buffered), nil
	case "gzip":
		return gzip.NewReader(buffered)
	case "zstd":
		return openZstd(buffered)
	case "xz":
		return openXZ(buffered)
	case "bzip2":
		return openBzip2(buffered), nil
	case "zip":
		return openZip(buffered)
	default:
		return nil, fmt.Errorf("compressed with %s, and %w", format, ErrFormat)
	}
}
