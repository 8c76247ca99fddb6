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
func readFrame(r *bufio.Reader, limit int) (frame []byte, cut bool, err error) {
	length, isCounted := readLength(r)
	if isCounted {
		return readCounted(r, length, int64(limit))
	}
	return readDelimited(r, limit)
}

func readCounted(r *bufio.Reader, length, limit int64) (frame []byte, cut bool, err error) {
	var kept bytes.Buffer
	_, err = io.CopyN(&kept, r, min(length, limit))
	cut = length > limit
	if cut && err == nil {
		_, err = io.CopyN(io.Discard, r, length-limit)
	}
	if err != nil {
		return nil, false, errHalfFrame
	}
	return kept.Bytes(), cut, nil
}

func readDelimited(r *bufio.Reader, limit int) (frame []byte, cut bool, err error) {
	for {
		_, err = r.Peek(1)
		if err != nil {
			if len(frame) > 0 && !errors.Is(err, io.EOF) {
				err = errHalfFrame
			}
			return frame, cut, err
		}
		// Peeking at and discarding what is buffered cannot fail.
		data, _ := r.Peek(r.Buffered())
		end := bytes.IndexAny(data, "\n\x00")
		if end >= 0 {
			data = data[:end]
		}
		room := limit - len(frame)
		frame = append(frame, data[:min(room, len(data))]...)
		cut = cut || len(data) > room
		_, _ = r.Discard(len(data))
		if end >= 0 {
			_, _ = r.Discard(1)
			return frame, cut, nil
		}
	}
}

// readLength takes "DIGITS " off r, if a whole priority follows. Otherwise the
// digits begin the text of a message that has no header.
func readLength(r *bufio.Reader) (int64, bool) {
	const lengthDigits, priorityDigits = 10, 3
	digits := peekDigits(r, 0, lengthDigits)
	if digits == 0 || peekByte(r, digits) != ' ' || peekByte(r, digits+1) != '<' {
		return 0, false
	}
	priorityAt := digits + len(" <")
	priority := peekDigits(r, priorityAt, priorityDigits)
	if priority == 0 || peekByte(r, priorityAt+priority) != '>' {
		return 0, false
	}
	start, _ := r.Peek(digits)                           // they are buffered
	length, _ := strconv.ParseInt(string(start), 10, 64) // they are digits
	_, _ = r.Discard(digits + len(" "))
	return length, true
}

// peekDigits counts the digits from an offset on, up to most. It waits for no
// byte beyond the first other one, since that may end the last message for a while.
func peekDigits(r *bufio.Reader, offset, most int) int {
	for count := range most {
		if next := peekByte(r, offset+count); next < '0' || next > '9' {
			return count
		}
	}
	return most
}

// peekByte is zero beyond the input's end.
func peekByte(r *bufio.Reader, offset int) byte {
	data, err := r.Peek(offset + 1)
	if err != nil {
		return 0
	}
	return data[offset]
}
