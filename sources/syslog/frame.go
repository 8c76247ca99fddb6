package syslog

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strconv"
)

var errHalfFrame = errors.New("the connection ended within a message")

// readFrame reads a message in either framing of RFC 6587: after its length, or
// before a newline. glibc ends one with a NUL. It keeps up to limit bytes.
//
// The parser's own framers are not used because they give up on a message that
// they cannot parse or that is too long, and one of those must still be judged.
func readFrame(r *bufio.Reader, limit int) (frame []byte, cut bool, err error) {
	if length, ok := readLength(r); ok {
		var kept bytes.Buffer
		_, err = io.CopyN(&kept, r, min(length, int64(limit)))
		if cut = length > int64(limit); cut && err == nil {
			_, err = io.CopyN(io.Discard, r, length-int64(limit))
		}
		if err != nil {
			return nil, false, errHalfFrame
		}
		return kept.Bytes(), cut, nil
	}
	for {
		if _, err = r.Peek(1); err != nil {
			if len(frame) > 0 && !errors.Is(err, io.EOF) {
				err = errHalfFrame
			}
			return frame, cut, err
		}
		data, _ := r.Peek(r.Buffered())
		end := bytes.IndexAny(data, "\n\x00")
		if end >= 0 {
			data = data[:end]
		}
		room := limit - len(frame)
		frame, cut = append(frame, data[:min(room, len(data))]...), cut || len(data) > room
		if _, _ = r.Discard(len(data) + min(end+1, 1)); end >= 0 {
			return frame, cut, nil
		}
	}
}

// readLength takes "DIGITS " off r, if a priority follows.
func readLength(r *bufio.Reader) (int64, bool) {
	const mostDigits = 10
	for n := 1; n <= mostDigits+1; n++ {
		start, err := r.Peek(n)
		if err != nil {
			return 0, false
		}
		if last := start[n-1]; last >= '0' && last <= '9' {
			continue
		} else if last != ' ' || n == 1 {
			return 0, false
		}
		if start, _ = r.Peek(n + 1); len(start) <= n || start[n] != '<' {
			return 0, false
		}
		length, _ := strconv.ParseInt(string(start[:n-1]), 10, 64) // they are digits
		_, _ = r.Discard(n)
		return length, true
	}
	return 0, false
}
