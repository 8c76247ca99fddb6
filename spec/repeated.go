package spec

import (
	"bytes"
	"slices"
)

const (
	repeatedMark = " message repeated "
	// maxRepeats keeps one forged line from occupying the monitors for minutes.
	maxRepeats = 1_000_000
)

// mayBeRepeated is a quick test that every line which unrepeat counts passes.
func mayBeRepeated(line []byte) bool { return len(line) > 0 && line[len(line)-1] == ']' }

// unrepeat undoes rsyslog's "HEADER: message repeated N times: [ TEXT]". For any other line count is 0.
func unrepeat(line []byte) (original []byte, count int) {
	header, rest, found := bytes.Cut(line, []byte(repeatedMark))
	if !found {
		return line, 0
	}
	digits, text, _ := bytes.Cut(rest, []byte(" times: ["))
	// It must come right after the tag, or a user name could forge it.
	tagged := bytes.HasSuffix(header, []byte(":")) || bytes.HasPrefix(header, []byte("<"))
	if !tagged || bytes.Contains(header, []byte(": ")) || !bytes.HasSuffix(text, []byte("]")) {
		return line, 0
	}
	for _, d := range digits {
		count = count*10 + int(d-'0')
		if d-'0' > 9 || count > maxRepeats {
			return line, 0
		}
	}
	return slices.Concat(header, []byte(" "), bytes.TrimPrefix(text[:len(text)-1], []byte(" "))), count
}
