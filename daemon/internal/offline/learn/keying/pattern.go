package keying

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"riffle/daemon/internal/offline/learn/record"
	"riffle/daemon/internal/offline/learn/token"
)

// textKey takes its name from its first slot, unless it is given one. That fails if no group of a pattern can have the name.
func textKey(slots []*slot, name string) (*Key, error) {
	for _, s := range slots {
		s.after = commonAfter(s.afters)
	}
	k := &Key{Names: []string{cmp.Or(name, nameOf(slots))}, Format: record.Text}
	k.IsAgent = slots[0].isAgent()
	for _, s := range slots {
		pattern, step := s.pattern(k.Names[0]), ""
		if s.isAfterWord() && (followsSteps(slots) || len(slots) > 1 && strings.HasSuffix(s.word, "ed")) {
			// One step's word may be the end of another's, as installed is of half-installed.
			pattern = `(?:^| )` + strings.TrimPrefix(pattern, `\b`)
			step = s.word
		}
		compiled, err := regexp.Compile(pattern)
		if err != nil {
			return nil, err
		}
		f := finder{Regexp: compiled}
		if s.sort != byShape {
			f.literal = []byte(s.word + s.gap)
		}
		k.finders = append(k.finders, f)
		k.Patterns = append(k.Patterns, pattern)
		k.Steps = append(k.Steps, step)
	}
	return k, nil
}

// followsSteps reports whether so many words stand before the key that they are what happens to it, and no names for it.
func followsSteps(slots []*slot) bool {
	const mostNames = 2
	return len(slices.DeleteFunc(slices.Clone(slots), func(s *slot) bool { return !s.isAfterWord() })) > mostNames
}

func (s *slot) isAfterWord() bool {
	return s.sort == byContext && slices.Contains([]string{" ", ": ", " '", ": '"}, s.gap) && s.word != "" && !linkingWord.MatchString(s.word)
}

// isDistinctive reports whether the slot's values are unlikely to equal another's by chance.
func (s *slot) isDistinctive() bool {
	const shortestID = 6
	return !slices.ContainsFunc(s.values, func(v string) bool { return len(v) < shortestID && digits.MatchString(v) })
}

func nameOf(slots []*slot) string {
	for _, s := range slots {
		if s.word != "" && strings.HasPrefix(s.gap, "=") {
			return s.keyName()
		}
	}
	if followsSteps(slots) {
		return "id"
	}
	return slots[0].keyName()
}

func (s *slot) isAgent() bool {
	name := s.keyName()
	isThread := thread.MatchString(name) && !s.areAll(digits)
	return s.isProcess() || s.isAddress() || isThread || strings.EqualFold(name, "user")
}

func (s *slot) isProcess() bool {
	isNumber := s.sort != byShape && len(s.values) > 0 && digits.MatchString(s.values[0])
	return isNumber && (s.gap == "[" && (s.word != "" || s.after == "]: ") || strings.HasSuffix(strings.ToLower(s.word), "pid"))
}

func (s *slot) isAddress() bool { return len(s.values) > 0 && address.MatchString(s.values[0]) }

var (
	address    = regexp.MustCompile(`^\d+\.\d+\.\d+\.\d+`)
	mac        = regexp.MustCompile(`^(?:\w\w:){5}\w\w$`)
	thread     = regexp.MustCompile(`(?i)^(?:tid|thread)`)
	digits     = regexp.MustCompile(`^\d+$`)
	notInAName = regexp.MustCompile(`\W+`)
	// Such a word before a value does not name it.
	linkingWord = regexp.MustCompile(`(?i)^(?:from|for|to|of|by|on|in|at|is|with|the|a|as)$`)
)

func (s *slot) areAll(form *regexp.Regexp) bool {
	return len(s.values) > 0 && !slices.ContainsFunc(s.values, func(v string) bool { return !form.MatchString(v) })
}

// keyName is what the log calls the slot's values.
func (s *slot) keyName() string {
	name := s.word
	switch {
	case s.isProcess():
		return "pid"
	case s.isAddress() && s.gap != "=":
		return "address"
	case s.areAll(mac):
		return "mac"
	case s.isGrouped() && !strings.HasSuffix(strings.ToLower(s.word), "id"):
		return "id"
	case s.sort == byShape && !s.isGrouped() && !strings.HasPrefix(strings.ToLower(s.word), s.name[:1]):
		name = s.name
	case linkingWord.MatchString(name), name == "", strings.HasSuffix(name, "ed"):
		name = s.sharedStart()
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
	case s.isGrouped():
		return `\b` + group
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
	if s.word != "" && len(s.word) <= shortWord && s.word[0] < 0x80 && token.IsWordByte(s.word[0]) && s.gap != "[" {
		before = `\b` + before
	}
	return before + group + after
}

// classes are tried in order.
var classes = []string{
	`\d+`, `-?\d+`, `[0-9a-f]+`, `[0-9A-F]+`, `[\d.]+`, `[\d.]+:\d+`, `[0-9a-f-]+`, `\w+`, `[\w.-]+`,
}

var firstWord = regexp.MustCompile(`^[A-Za-z]+[_-]|^[G-Zg-z][A-Za-z]*`)

// sharedStart returns a word that all the values begin with, or "".
func (s *slot) sharedStart() string {
	start := firstWord.FindString(s.values[0])
	if slices.ContainsFunc(s.values, func(v string) bool { return len(v) == len(start) || !strings.HasPrefix(v, start) }) {
		return ""
	}
	return start
}

// classOfWholes is for values of several parts, which may have any character that does not end them.
func (s *slot) classOfWholes() string {
	class := `[^\s,;"'()<>\[\]]+`
	switch {
	case s.sort == byShape, s.after == "":
	case s.after[0] == ' ', s.after[0] == ':':
		class = `\S+`
	default:
		class = `[^\s` + regexp.QuoteMeta(s.after[:1]) + `]+`
	}
	// A sign that all of them have tells them from words.
	for _, sign := range []string{"@", ":"} {
		if !slices.ContainsFunc(s.values, func(v string) bool { return !strings.Contains(v, sign) }) {
			return class + sign + class
		}
	}
	return class
}

// class returns a pattern for the slot's values.
func (s *slot) class() string {
	switch {
	case s.areAll(mac):
		return `(?:\w\w:){5}\w\w`
	case len(s.values[0]) == uuidLength && s.isGrouped():
		return `[0-9a-fA-F-]{36}`
	case s.isGrouped():
		return s.name
	}
	start := s.sharedStart()
	shortest := len(slices.MinFunc(s.values, func(a, b string) int { return len(a) - len(b) }))
	for _, class := range classes {
		whole := regexp.MustCompile("^" + class + "$")
		if slices.ContainsFunc(s.values, func(v string) bool { return !whole.MatchString(v[len(start):]) }) {
			continue
		}
		// With nothing before it to go by, only its length tells an id from a word.
		const shortID = 6
		isBare := start == "" && (s.word == "" || s.sort == byShape)
		if isBare && shortest >= shortID && strings.Count(class, "+") == 1 && !strings.HasPrefix(class, `\d`) {
			class = fmt.Sprintf("%s{%d,}", strings.TrimSuffix(class, "+"), max(shortID, shortest*3/4))
		}
		return regexp.QuoteMeta(start) + class
	}
	if s.sort == byShape {
		return regexp.QuoteMeta(start) + s.classOfWholes()
	}
	return s.classOfWholes()
}
