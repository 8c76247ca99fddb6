package content

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// knownLines are those of an earlier text's beginning and end. Of its middle nothing is known.
type knownLines struct {
	// stamps and texts count the lines that have them. A long line's text is its first block.
	stamps map[stamp]int
	texts  map[string]int
	// beforeMiddle and afterMiddle are zero if there is no middle. It may have more lines of their times.
	beforeMiddle, afterMiddle stamp
	latest                    stamp
}

func (o Overlap) knownLines() knownLines {
	end := o.Earlier.LastRead()
	if o.Own != nil {
		end.Offset = max(0, o.Own.Size()-overlapSlack)
		end.Bytes = peek(o.Own, end.Offset, int(o.Own.Size()-end.Offset))
	}
	known := knownLines{stamps: map[stamp]int{}, texts: map[string]int{}}
	fingerprint := o.Earlier.Fingerprint
	if end.Offset <= int64(len(fingerprint)) {
		known.add(append(bytes.Clone(fingerprint[:end.Offset]), end.Bytes...))
		return known
	}
	known.add(fingerprint)
	known.beforeMiddle = known.latest
	_, lastLines, _ := bytes.Cut(end.Bytes, []byte("\n"))
	known.afterMiddle = firstStamp(lastLines)
	known.add(lastLines)
	return known
}

func (k *knownLines) add(text []byte) {
	for line := range bytes.Lines(wholeLines(text)) {
		k.texts[string(line[:min(len(line), blockBytes)])]++
		if s := stampOf(line); !s.isZero() {
			k.stamps[s]++
			k.latest = s
		}
	}
}

// edit is the theory that a file was made from an earlier text, tried on one line after another.
// Its flags are separate findings, and a finding is never taken back.
type edit struct {
	knownLines
	// found has the known times that the file has too.
	found map[string]bool
	// needed is how many coarse ones it takes, since one may be in a banner and one be the moment of a rotation.
	needed int
	// isAkin says that the two share their first time, or a whole line.
	isAkin bool
	// hasFineStamp is for a time too exact for chance. The latest does not count, since a burst of lines may share it.
	hasFineStamp bool
	// rewrites says that the edit changes lines, and does not only leave some out.
	rewrites bool
}

func (e *edit) isProved() bool { return e.hasFineStamp || e.isAkin && len(e.found) >= e.needed }

// isOver reports whether a line with this stamp comes after all of the earlier text.
func (e *edit) isOver(s stamp) bool {
	hasPassedLastLine := !s.isZero() && e.stamps[e.latest] == 0
	return hasPassedLastLine || e.stamps[s] == 0 && e.latest.isBefore(s)
}

// explains reports whether a line that has a stamp is one of the earlier text's.
func (e *edit) explains(line []byte, s stamp) bool {
	isUnchanged := e.texts[string(line)] > 0
	switch {
	case e.stamps[s] == 0:
		return s.isBefore(e.afterMiddle)
	case s.first != e.latest.first:
		bordersMiddle := s.first == e.beforeMiddle.first || s.first == e.afterMiddle.first
		e.rewrites = e.rewrites || !isUnchanged && !bordersMiddle
		e.hasFineStamp = e.hasFineStamp || IsFinelyDated([]byte(s.first))
	case isUnchanged || e.rewrites:
		// New lines may be of the latest moment too, so only as many are old as there were.
		e.stamps[s]--
		e.texts[string(line)]--
	default:
		return false
	}
	e.found[s.first] = true
	e.isAkin = e.isAkin || isUnchanged
	return true
}

// byStamps is for a file whose lines were changed or left out. They are told by their times.
func (o Overlap) byStamps() int64 {
	first := firstStamp(o.Fingerprint)
	beginsAlike := !first.isZero() && first == firstStamp(o.Earlier.Fingerprint)
	if !beginsAlike && !o.IsLikely {
		return 0
	}
	e := edit{knownLines: o.knownLines(), found: map[string]bool{}, needed: 3, isAkin: beginsAlike}
	if o.IsLikely {
		e.needed = 2
	}
	var offset, shared int64
	lines := bufio.NewReaderSize(io.NewSectionReader(o.File, 0, o.File.Size()), blockBytes)
	isWorthReading := func() bool { return e.isProved() || offset < briefSearch }
	for isWorthReading() {
		start := offset
		line, err := lines.ReadSlice('\n')
		offset += int64(len(line))
		if errors.Is(err, bufio.ErrBufferFull) {
			line = bytes.Clone(line)
		}
		// The rest of a long line is passed over. It may be a hole of gigabytes.
		for errors.Is(err, bufio.ErrBufferFull) && isWorthReading() {
			var rest []byte
			rest, err = lines.ReadSlice('\n')
			offset += int64(len(rest))
		}
		s := stampOf(line)
		if err != nil || e.isOver(s) {
			break
		}
		// A line without a time goes with the one before it.
		isOld := start == shared && e.texts[string(line)] > 0
		if !s.isZero() {
			isOld = e.explains(line, s)
		}
		if isOld {
			shared = offset
		}
	}
	if !e.isProved() {
		return 0
	}
	return shared
}
