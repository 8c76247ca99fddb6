package keying

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"riffle/daemon/internal/offline/learn/record"
)

// textKey takes its name from its first slot, unless it is given one.
func textKey(slots []*slot, name string) *Key {
	k := &Key{Name: cmp.Or(name, slots[0].keyName()), Format: record.Text, IsAgent: slots[0].isProcess() || slots[0].isAddress(), slots: slots}
	for _, s := range slots {
		s.after = commonAfter(s.afters)
		if s.sort == byContext {
			s.literal = []byte(s.word + s.gap)
		}
		k.Patterns = append(k.Patterns, s.pattern(k.Name))
	}
	return k
}

func (s *slot) isProcess() bool {
	isNumber := s.sort == byContext && len(s.values) > 0 && digits.MatchString(s.values[0])
	return isNumber && (s.gap == "[" && s.word != "" || strings.EqualFold(s.word, "pid"))
}

func (s *slot) isAddress() bool { return len(s.values) > 0 && address.MatchString(s.values[0]) }

var (
	address    = regexp.MustCompile(`^\d+\.\d+\.\d+\.\d+`)
	digits     = regexp.MustCompile(`^\d+$`)
	notInAName = regexp.MustCompile(`\W+`)
	// Such a word before a value does not name it.
	linkingWord = regexp.MustCompile(`(?i)^(?:from|for|to|of|by|on|in|at|is|with|the|a|as)$`)
)

// keyName is what the log calls the slot's values.
func (s *slot) keyName() string {
	name := s.word
	switch {
	case s.isProcess():
		return "pid"
	case s.isAddress() && s.gap != "=":
		return "address"
	case s.sort == byShape && s.name != uuidShape && !strings.HasPrefix(strings.ToLower(s.word), s.name[:1]):
		name = s.name
	case linkingWord.MatchString(name), name == "":
		name = sharedStart.FindString(s.values[0])
	}
	name = strings.Trim(notInAName.ReplaceAllString(name, "_"), "_")
	if len(name) > 0 && (name == strings.ToUpper(name) || name[1:] == strings.ToLower(name[1:])) {
		name = strings.ToLower(name)
	}
	if name == "" || name[0] <= '9' {
		return "id"
	}
	return name
}

// commonAfter returns the longest text that nearly all values have after them.
func commonAfter(afters []string) string {
	best := ""
	for _, after := range afters[:min(len(afters), 20)] {
		for end := len(after); end > len(best); end-- {
			has := 0
			for _, other := range afters {
				if strings.HasPrefix(other, after[:end]) {
					has++
				}
			}
			if has*100 >= len(afters)*99 {
				best = after[:end]
			}
		}
	}
	return strings.ToValidUTF8(strings.TrimRight(best, "\n"), "")
}

func (s *slot) pattern(name string) string {
	group := fmt.Sprintf("(?P<%s>%s)", name, s.class())
	after := regexp.QuoteMeta(s.after)
	switch {
	case s.sort == byShape:
		return group
	case s.column == 0:
		return "^" + group + after
	case s.column != noColumn:
		return fmt.Sprintf(`^(?:\S+\s+){%d}`, s.column) + group + after
	}
	before := regexp.QuoteMeta(strings.ToValidUTF8(s.word+s.gap, "\uFFFD"))
	// A short word may be the end of another, as id is of uid.
	const shortWord = 4
	if s.word != "" && len(s.word) <= shortWord && s.word[0] < 0x80 && s.gap != "[" {
		before = `\b` + before
	}
	return before + group + after
}

// classes are tried in order. The last takes any value.
var classes = []string{
	`\d+`, `-?\d+`, `[0-9a-f]+`, `[0-9A-F]+`, `[\d.]+`, `[0-9a-f-]+`, `\w+`, `[\w.-]+`, `[^\s,;"'()<>\[\]]+`,
}

var sharedStart = regexp.MustCompile(`^[A-Za-z]+[_-]|^[G-Zg-z][A-Za-z]*`)

// class returns a pattern for the slot's values.
func (s *slot) class() string {
	start := sharedStart.FindString(s.values[0])
	if slices.ContainsFunc(s.values, func(v string) bool { return len(v) == len(start) || !strings.HasPrefix(v, start) }) {
		start = ""
	}
	shortest := len(slices.MinFunc(s.values, func(a, b string) int { return len(a) - len(b) }))
	for _, class := range classes {
		whole := regexp.MustCompile("^" + class + "$")
		if slices.ContainsFunc(s.values, func(v string) bool { return !whole.MatchString(v[len(start):]) }) {
			continue
		}
		// With nothing before it to go by, only its length tells an id from a word.
		const shortID = 6
		isBare := start == "" && (s.word == "" || s.sort == byShape)
		if isBare && shortest >= shortID && !strings.HasPrefix(class, `\d`) {
			class = fmt.Sprintf("%s{%d,}", strings.TrimSuffix(class, "+"), max(shortID, shortest*3/4))
		}
		return regexp.QuoteMeta(start) + class
	}
	return `\S+`
}
