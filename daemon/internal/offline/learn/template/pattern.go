package template

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strings"

	"riffle/daemon/internal/offline/learn/token"
)

// Event is some lines that mean the same.
type Event struct {
	// Pattern tells its lines from those of the events after it. It captures the key, if that is in the lines.
	Pattern string
	// Words are those of its lines, the most telling first.
	Words []string
	// Lines index those that it was learnt from.
	Lines []int32
}

// maxEvents bounds the work, since each pattern is tried on every event's lines. The rarest are left out.
const maxEvents = 150

// Learn returns the events of lines that are in the log's order. An event comes before any whose pattern fits its lines too.
func Learn(lines []Line) []Event {
	s := newSorter(lines)
	leaves := s.leaves()
	slices.SortStableFunc(leaves, func(a, b leaf) int { return len(b.lines) - len(a.lines) })
	drafts := make([]*draft, min(len(leaves), maxEvents))
	for i := range drafts {
		drafts[i] = s.newDraft(leaves[i])
	}
	for _, d := range drafts {
		d.choosePhrases(drafts)
	}
	// Of two whose patterns fit the same lines, the narrower must be tried first.
	slices.SortStableFunc(drafts, func(a, b *draft) int { return a.rivals - b.rivals })
	events := make([]Event, len(drafts))
	for i, d := range drafts {
		events[i] = Event{Pattern: d.pattern, Words: d.telling(), Lines: d.lines}
	}
	return events
}

// phrase is some of an example's tokens in a row, from and up to.
type phrase struct{ from, to int }

// draft is an event whose pattern is being made.
type draft struct {
	leaf
	// example is the line that the pattern is cut from, and examples are those that it is tried on.
	example  Line
	tokens   []token.Token
	examples [][]byte
	chosen   []phrase
	pattern  string
	// rivals counts the other events whose lines the pattern fits.
	rivals int
}

func (s *sorter) newDraft(l leaf) *draft {
	const examples = 12
	d := &draft{leaf: l, example: s.lines[l.lines[0]]}
	d.tokens = wordTokens(nil, d.example)
	for i := 0; i < len(l.lines); i += len(l.lines)/examples + 1 {
		d.examples = append(d.examples, s.lines[l.lines[i]].Text)
	}
	return d
}

// phrases returns the runs of fixed words, and their shorter beginnings, with those that begin the message first.
func (d *draft) phrases() []phrase {
	// A few words make a pattern readable, and keep it from fitting lines that were never seen.
	const usualWords = 3
	var phrases []phrase
	for from := range min(len(d.fixed), len(d.tokens)) {
		if !d.fixed[from] || from > 0 && d.fixed[from-1] && !d.startsClause(from) {
			continue
		}
		to := from + 1
		for ; to < len(d.fixed) && d.fixed[to]; to++ {
			isSmallWordNext := d.tokens[to].End-d.tokens[to].Start <= 2
			if to-from >= usualWords || isSmallWordNext || d.startsClause(to) || d.isVerbFirst(from, to) {
				phrases = append(phrases, phrase{from, to})
			}
		}
		phrases = append(phrases, phrase{from, to})
	}
	slices.SortStableFunc(phrases, func(a, b phrase) int { return cmp.Compare(d.awkwardness(a), d.awkwardness(b)) })
	return phrases
}

// isVerbFirst reports whether a phrase is only the verb that begins a message. What follows that is its object, which may vary.
func (d *draft) isVerbFirst(from, to int) bool {
	return to == from+1 && isVerb(string(d.tokens[from].In(d.example.Text)))
}

// startsClause reports whether more than blanks come before a word, or it is the name in a pair.
func (d *draft) startsClause(place int) bool {
	text := d.example.Text
	t := d.tokens[place]
	gap := strings.TrimSpace(string(text[d.tokens[place-1].End:t.Start]))
	isName := t.End < len(text) && text[t.End] == '='
	return gap != "" && gap != "=" || isName
}

// awkwardness is least for a verb that begins a message, more for other words, and most for the name of a logger or a program.
func (d *draft) awkwardness(p phrase) int {
	text := d.example.Text
	first, last := d.tokens[p.from], d.tokens[p.to-1]
	switch {
	case p.to <= d.firstChoice, d.spansHeader(p), p.to == p.from+1 && first.End == first.Start+1:
		return 3
	case strings.ContainsAny(string(first.In(text)), ".") || last.End < len(text) && text[last.End] == '[':
		return 2
	case first.End < len(text) && (text[first.End] == '/' || text[first.End] == '$'), first.Start > 0 && text[first.Start-1] == '$':
		return 2
	case isVerb(string(first.In(text))) && bytes.HasSuffix(text[:first.Start], []byte(": ")):
		return 0
	default:
		return 1
	}
}

// spansHeader reports whether a phrase begins before the colon of a header, as in "web1 dhcpd: DHCPACK", or in the header's last part.
func (d *draft) spansHeader(p phrase) bool {
	text := d.example.Text
	for place := p.from; place < min(p.to+1, len(d.tokens)-1); place++ {
		isBeforeChoice := d.firstChoice < 0 || place < d.firstChoice
		if isBeforeChoice && bytes.HasPrefix(text[d.tokens[place].End:], []byte(": ")) && place+1 < len(d.fixed) && d.fixed[place+1] {
			return true
		}
	}
	return false
}

// choosePhrases adds phrases for as long as each rules out other events' lines.
func (d *draft) choosePhrases(all []*draft) {
	d.write()
	rivals := d.fitted(slices.DeleteFunc(slices.Clone(all), func(other *draft) bool { return other == d }))
	phrases := d.phrases()
	for len(rivals) > 0 || len(d.chosen) == 0 {
		chosen := d.chosen
		var best phrase
		left := rivals
		for i, p := range phrases {
			d.chosen = append(slices.Clip(chosen), p)
			d.write()
			isFirstChoice := len(chosen) == 0 && i == 0
			// An awkward phrase is taken only if no plain one does anything.
			isAllowed := best.to == 0 || d.awkwardness(p) <= max(1, d.awkwardness(best)) || len(left) == len(rivals)
			if fitted := d.fitted(rivals); isFirstChoice || isAllowed && len(fitted) < len(left) && len(chosen) > 0 {
				best = p
				left = fitted
			}
		}
		d.chosen = chosen
		if best.to == 0 {
			break
		}
		d.chosen = append(slices.Clip(chosen), best)
		rivals = left
	}
	d.write()
	d.rivals = len(rivals)
}

// fitted returns the events that have an example which the pattern fits.
func (d *draft) fitted(events []*draft) []*draft {
	pattern, err := regexp.Compile(d.pattern)
	if err != nil {
		return events
	}
	fits := func(text []byte) bool {
		// Most lines lack one of the words, which is much quicker to see.
		lacksWord := slices.ContainsFunc(d.chosen, func(p phrase) bool { return !bytes.Contains(text, d.tokens[p.from].In(d.example.Text)) })
		return !lacksWord && pattern.Match(text)
	}
	return slices.DeleteFunc(slices.Clone(events), func(other *draft) bool { return !slices.ContainsFunc(other.examples, fits) })
}

// telling returns the pattern's words, and then the line's other fixed ones.
func (d *draft) telling() []string {
	if d.example.Step != "" {
		return []string{d.example.Step}
	}
	var words []string
	var places []int
	for _, p := range slices.Concat(d.chosen, d.phrases()) {
		if len(words) > 0 && d.awkwardness(p) > 1 {
			continue
		}
		for place := p.from; place < p.to; place++ {
			if !slices.Contains(places, place) {
				places = append(places, place)
				words = append(words, string(d.tokens[place].In(d.example.Text)))
			}
		}
	}
	return words
}
