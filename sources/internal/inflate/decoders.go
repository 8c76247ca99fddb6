package inflate

import (
	"compress/bzip2"
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/mikelolasagasti/xz"
)

// The types in this file make each library's decoder fail in the way that the package promises.

type zstdReader struct{ io.ReadCloser }

func openZstd(r io.Reader) (io.ReadCloser, error) {
	decoder, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	if err != nil {
		return nil, err
	}
	return zstdReader{decoder.IOReadCloser()}, nil
}

func (z zstdReader) Read(p []byte) (int, error) {
	n, err := z.ReadCloser.Read(p)
	if errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded) {
		return n, errWindow
	}
	return n, err
}

type xzReader struct{ decoder *xz.Reader }

func openXZ(r io.Reader) (io.ReadCloser, error) {
	decoder, err := xz.NewReader(r, maxWindow)
	if err != nil {
		return nil, xzError(err)
	}
	return io.NopCloser(xzReader{decoder}), nil
}

func (x xzReader) Read(p []byte) (int, error) {
	n, err := x.decoder.Read(p)
	return n, xzError(err)
}

func xzError(err error) error {
	switch {
	case errors.Is(err, xz.ErrBuf):
		return io.ErrUnexpectedEOF
	case errors.Is(err, xz.ErrMemlimit):
		return errWindow
	}
	return err
}

type bzip2Reader struct {
	decoder io.Reader
	err     error
}

func openBzip2(r io.Reader) io.ReadCloser {
	return io.NopCloser(&bzip2Reader{decoder: bzip2.NewReader(r)})
}

// Read gives nothing with or after an error. The decoder takes missing input
// for zeros, so what it makes of a block that is cut short is not the log's text.
func (b *bzip2Reader) Read(p []byte) (int, error) {
	if b.err != nil {
		return 0, b.err
	}
	n, err := b.decoder.Read(p)
	if err != nil {
		b.err = err
		return 0, err
	}
	return n, nil
}
