package learn

import (
	"slices"
	"strings"

	"riffle/daemon/internal/offline/learn/keying"
	"riffle/daemon/internal/offline/learn/record"
	"riffle/daemon/internal/offline/learn/template"
	"riffle/daemon/internal/offline/learn/token"
)

// vocabulary is the part of a spec that makes events of lines.
type vocabulary struct {
	key *keying.Key
	// prefix is "" unless it finds the key for all events.
	prefix string
	// events are in the order in which they must be tried.
	events []event
}

// event has match if its lines are text, and otherwise where.
type event struct {
	name  string
	match string
	where []condition
	// words are those of its lines, the most telling first. It has none if nothing but the key is known of them.
	words []string
	// fallbacks are the later events whose patterns fit its lines too.
	fallbacks []int
}

// condition has a field's whole value, or a pattern for it.
type condition struct {
	field, text string
	isPattern   bool
}

// keyedLine is a line that bears the key.
type keyedLine struct {
	*line
	keying.Match
}

func keyedLines(lines []line, key *keying.Key) []keyedLine {
	var keyed []keyedLine
	for i := range lines {
		if m, isFound := key.Find(lines[i].text); isFound {
			keyed = append(keyed, keyedLine{&lines[i], m})
		}
	}
	return keyed
}

func vocabularyOf(lines []keyedLine, key *keying.Key) *vocabulary {
	v := &vocabulary{key: key}
	var words [][]string
	switch {
	case key.Format != record.Text:
		words = v.learnFields(lines)
	case len(key.Names) == 0:
		words = v.learnText(templateLines(lines, afterKey))
	case len(key.Patterns) == 1 && isAllAfterKey(lines, key):
		v.prefix = key.Patterns[0]
		words = v.learnText(templateLines(lines, afterKey))
	default:
		words = v.learnText(templateLines(lines, aroundKey(key)))
	}
	for i, name := range template.Names(words) {
		v.events[i].name = name
		v.events[i].words = words[i]
	}
	return v
}

// rename gives some events the best names that they can have among themselves.
func (v *vocabulary) rename(events []int) {
	var words [][]string
	for _, event := range events {
		words = append(words, v.events[event].words)
	}
	for i, name := range template.Names(words) {
		v.events[events[i]].name = name
	}
}

func afterKey(l keyedLine) template.Line { return template.Line{Text: l.text[l.End:]} }

func aroundKey(key *keying.Key) func(keyedLine) template.Line {
	return func(l keyedLine) template.Line {
		around := template.Line{Text: l.text, KeyPattern: key.Patterns[l.Pattern], KeyStart: l.Start, KeyEnd: l.End}
		if key.Steps != nil {
			around.Step = key.Steps[l.Pattern]
		}
		return around
	}
}

func templateLines(lines []keyedLine, part func(keyedLine) template.Line) []template.Line {
	numbers := map[string]int{}
	parts := make([]template.Line, len(lines))
	for i, l := range lines {
		if _, isKnown := numbers[l.Value]; !isKnown {
			numbers[l.Value] = len(numbers)
		}
		parts[i] = part(l)
		parts[i].Key = numbers[l.Value]
	}
	return parts
}

// isAllAfterKey reports whether what follows the key tells events apart about as well as the whole line does.
func isAllAfterKey(lines []keyedLine, key *keying.Key) bool {
	const sampled, mostBare, leastKept = 10_000, 0.1, 0.6
	lines = ofSomeKeys(lines, sampled)
	bare := 0
	for _, l := range lines {
		if !slices.ContainsFunc(token.Split(nil, l.text[l.End:]), func(t token.Token) bool { return t.Kind <= token.Code }) {
			bare++
		}
	}
	if float64(bare) > mostBare*float64(len(lines)) {
		return false
	}
	return changes(templateLines(lines, afterKey)) >= leastKept*changes(templateLines(lines, aroundKey(key)))
}

// changes counts the lines whose event is not that of their key's line before.
func changes(lines []template.Line) (n float64) {
	events := template.Kinds(lines)
	last := map[int]int{}
	for i, l := range lines {
		if before, isKnown := last[l.Key]; isKnown && before != events[i] {
			n++
		}
		last[l.Key] = events[i]
	}
	return n
}

// learnText returns each event's words.
func (v *vocabulary) learnText(lines []template.Line) (words [][]string) {
	for _, e := range template.Learn(lines) {
		v.events = append(v.events, event{match: e.Pattern})
		words = append(words, e.Words)
	}
	return words
}

// learnFields makes an event of each value of the key's event fields, or if there are many, of each wording.
func (v *vocabulary) learnFields(lines []keyedLine) (words [][]string) {
	format := v.key.Format
	fields := v.key.EventFields
	seen := map[string]bool{}
	for _, l := range lines {
		var where []condition
		var values []string
		for _, field := range fields {
			if value := format.Get(l.text, field); value != "" {
				where = append(where, condition{field: field, text: value})
				values = append(values, value)
			}
		}
		both := strings.Join(values, " ")
		if seen[both] || where == nil {
			continue
		}
		if len(seen) == keying.MaxChoices*len(fields) {
			return v.learnMessages(lines, fields[0])
		}
		seen[both] = true
		v.events = append(v.events, event{where: where})
		words = append(words, strings.Fields(both))
	}
	// An event that asks for two fields must be tried before one that asks for one of them.
	order := make([]int, len(words))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return len(v.events[b].where) - len(v.events[a].where) })
	events := slices.Clone(v.events)
	unsorted := slices.Clone(words)
	for to, from := range order {
		v.events[to] = events[from]
		words[to] = unsorted[from]
	}
	return words
}

func (v *vocabulary) learnMessages(lines []keyedLine, field string) (words [][]string) {
	messages := templateLines(lines, func(l keyedLine) template.Line {
		return template.Line{Text: []byte(v.key.Format.Get(l.text, field))}
	})
	v.events = nil
	for _, e := range template.Learn(slices.DeleteFunc(messages, func(l template.Line) bool { return len(l.Text) == 0 })) {
		v.events = append(v.events, event{where: []condition{{field, e.Pattern, true}}})
		words = append(words, e.Words)
	}
	return words
}

// catchAll fits any line that bears the key.
func (v *vocabulary) catchAll() string {
	switch {
	case v.key.Format != record.Text && len(v.key.Names) > 0:
		return "where: " + whereText([]condition{{v.key.Names[0], ".", true}})
	case v.prefix != "", len(v.key.Names) == 0:
		return "match: '^'"
	case len(v.key.Patterns) == 1:
		return "match: " + quoted(v.key.Patterns[0])
	}
	var patterns []string
	for _, pattern := range v.key.Patterns {
		patterns = append(patterns, quoted(pattern))
	}
	return "match: [" + strings.Join(patterns, ", ") + "]"
}
