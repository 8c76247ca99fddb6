package file

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"slices"
)

// stamp is a line's first time of day, with the date before it.
type stamp string

var (
	sortableDate = regexp.MustCompile(`\d{4}-\d\d-\d\d[T ]$`)
	otherDate    = regexp.MustCompile(`\d[-/.\w]{4,10}[ :T]$|[A-Z][a-z]{2} [ \d]\d $|\d{4} $`)
)

// stampOf returns "" for a line without a time, or with one that may come again tomorrow.
func stampOf(line []byte) stamp {
	const searched, longestDate = 200, 12
	line = line[:min(len(line), searched)]
	at := timeOfDay.FindIndex(line)
	if at == nil {
		return ""
	}
	before, clock := line[max(0, at[0]-longestDate):at[0]], line[at[0]:at[1]]
	date := sortableDate.Find(before)
	if date == nil {
		date = otherDate.Find(before)
	}
	if date == nil && len(clock) <= len("15:04:05.") {
		return ""
	}
	return stamp(date) + stamp(clock)
}

func (s stamp) isSortable() bool {
	const date = len("2006-01-02T")
	return len(s) > date && sortableDate.MatchString(string(s[:date]))
}

func firstStamp(head []byte) stamp {
	for line := range bytes.Lines(head) {
		if s := stampOf(line); s != "" {
			return s
		}
	}
	return ""
}

// knownLines are those of an earlier text's beginning and end.
type knownLines struct {
	stamps map[stamp]int
	texts  map[string]bool
	latest stamp
}

func (o overlap) knownLines() knownLines {
	end := o.earlier.tail()
	if o.own != nil {
		end.offset = max(0, o.own.length()-overlapSlack)
		end.bytes = o.own.peek(end.offset, overlapSlack)
	}
	head := o.earlier.Head[:min(int64(len(o.earlier.Head)), end.offset)]
	known := knownLines{stamps: map[stamp]int{}, texts: map[string]bool{}}
	for line := range bytes.Lines(slices.Concat(wholeLines(head), wholeLines(end.bytes))) {
		known.texts[string(line)] = true
		if s := stampOf(line); s != "" {
			known.stamps[s]++
			known.latest = s
		}
	}
	return known
}

// editProof collects what shows that a file was made from an earlier text. One
// coarse time does not: it may be in a banner, or be the moment of a rotation.
type editProof struct {
	stamps               map[stamp]bool
	hasFineStamp, isAkin bool
}

func (p *editProof) holds() bool { return p.hasFineStamp || p.isAkin && len(p.stamps) > 1 }

// byStamps is for a file whose lines were changed or left out. They are told by their times.
func (o overlap) byStamps() int64 {
	first := firstStamp(o.head)
	beginsAlike := first != "" && first == firstStamp(o.earlier.Head)
	if !beginsAlike && !o.isLikely {
		return 0
	}
	known, proof := o.knownLines(), editProof{stamps: map[stamp]bool{}, isAkin: beginsAlike}
	var offset, shared int64
	lines := bufio.NewReaderSize(io.NewSectionReader(o.file.file, 0, o.file.length()), blockBytes)
	for proof.holds() || offset < briefSearch {
		line, err := lines.ReadBytes('\n')
		s := stampOf(line)
		areSortable := s.isSortable() && known.latest.isSortable()
		if err != nil || areSortable && s > known.latest && known.stamps[s] == 0 {
			break
		}
		followsShared := offset == shared
		offset += int64(len(line))
		switch {
		case known.stamps[s] > 0:
			proof.stamps[s] = true
			proof.hasFineStamp = proof.hasFineStamp || isFinelyDated([]byte(s))
			proof.isAkin = proof.isAkin || known.texts[string(line)]
			shared = offset
			// New lines may be of the latest moment too, so only as many are old as there were.
			if s == known.latest {
				known.stamps[s]--
			}
		case areSortable && s < known.latest, s == "" && followsShared && known.texts[string(line)]:
			shared = offset
		}
	}
	if !proof.holds() {
		return 0
	}
	return shared
}
