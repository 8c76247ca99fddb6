// Package inflate reads compressed logs, which it knows by their content.
package inflate

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// MagicBytes is how much of a file's start Format needs.
const MagicBytes = 10

// maxWindow is what zstd's own decoder accepts by default.
const maxWindow = 128 << 20

// Format names the compression of a file that begins with start, or is "".
func Format(start []byte) string {
	has := func(magic string) bool { return bytes.HasPrefix(start, []byte(magic)) }
	switch {
	case has("\x1f\x8b"):
		return "gzip"
	case has("\x28\xb5\x2f\xfd"), has("\x50\x2a\x4d\x18"):
		return "zstd"
	case has("\xfd7zXZ\x00"):
		return "xz"
	case has("BZh") && bytes.HasPrefix(start[min(4, len(start)):], []byte("1AY&SY")):
		return "bzip2"
	case has("\x04\x22\x4d\x18"):
		return "lz4"
	case has("PK\x03\x04"):
		return "zip"
	}
	return ""
}

// ErrFormat is wrapped by the error for a compression that is known but not read.
var ErrFormat = errors.New("only gzip and zstd are read: decompress it first")

// Open returns r's content, decompressed if need be. Closing that leaves r open.
func Open(r io.Reader) (io.ReadCloser, error) {
	buffered := bufio.NewReader(r)
	// Text is known at once, so that a short first line on a pipe is not held back.
	start, _ := buffered.Peek(1)
	if bytes.ContainsAny(start, "\x1f\x04") {
		_, _ = buffered.Peek(4)
	}
	start, _ = buffered.Peek(min(MagicBytes, buffered.Buffered()))
	switch format := Format(start); format {
	case "":
		return io.NopCloser(buffered), nil
	case "gzip":
		return gzip.NewReader(buffered)
	case "zstd":
		decoder, err := zstd.NewReader(buffered, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		if err != nil {
			return nil, err
		}
		return decoder.IOReadCloser(), nil
	default:
		return nil, fmt.Errorf("compressed with %s, and %w", format, ErrFormat)
	}
}
