package keying

import (
	"cmp"
	"maps"
	"regexp"
	"slices"

	"github.com/cespare/xxhash/v2"

	"riffle/daemon/internal/offline/learn/record"
	"riffle/daemon/internal/offline/learn/token"
)

const (
	// Values are sampled so that about this many lines' worth are kept.
	sampledLines = 100_000
	// maxSlots bounds memory where the words before values keep changing.
	maxSlots = 2000
	// maxKinds is how many kinds of line are told apart. The rarer ones count as one.
	maxKinds = 64
)

// census is a log's slots, and some ways of telling its lines' kinds.
type census struct {
	lines    int
	slots    map[way]map[string]*slot
	kindings []kinding
	// One value in sampling is kept, and the same ones in every slot.
	sampling uint32
}

// kinding gives each line a kind. It is rough, since the events are not known yet.
type kinding struct {
	fields []string
	// singles are, for a pair of fields, the earlier kindings by each of them.
	singles []int
	kinds   []uint8
	// absent is the kind of the lines that lack its fields, which could be no events, or 0.
	absent uint8
}

func newCensus(lines int) *census {
	s := &census{lines: lines, slots: map[way]map[string]*slot{}, sampling: uint32(lines/sampledLines + 1)}
	for _, w := range ways {
		s.slots[w] = map[string]*slot{}
	}
	return s
}

// slotFor returns nil unless a value on a line is to be noted, which the caller then does with its use.
func (s *census) slotFor(name []byte, w way, u use) *slot {
	if len(name) == 0 || u.value%s.sampling != 0 {
		return nil
	}
	slots := s.slots[w]
	found := slots[string(name)]
	if found == nil && len(slots) < maxSlots {
		found = &slot{name: string(name), way: w}
		slots[found.name] = found
	}
	if found == nil || len(found.uses) > 0 && found.uses[len(found.uses)-1].line == u.line {
		return nil
	}
	return found
}

func hashOf(text []byte) uint32 { return uint32(xxhash.Sum64(text)) }

func mix(hash uint32, text []byte) uint32 { return hash*0x01000193 + hashOf(text) }

// newKinding numbers the commonest of the lines' hashes.
func newKinding(hashes []uint32, fields ...string) kinding {
	counts := map[uint32]int{}
	for _, hash := range hashes {
		counts[hash]++
	}
	commonest := slices.SortedFunc(maps.Keys(counts), func(a, b uint32) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	numbers := map[uint32]uint8{}
	for i, hash := range commonest[:min(len(commonest), maxKinds-1)] {
		numbers[hash] = uint8(i + 1)
	}
	k := kinding{fields: fields, kinds: make([]uint8, len(hashes))}
	if len(fields) > 0 {
		k.absent = numbers[0]
	}
	for i, hash := range hashes {
		k.kinds[i] = numbers[hash]
	}
	return k
}

// censusOfText tells kinds by a line's common words, and again with its last code too.
func censusOfText(lines [][]byte) *census {
	s := newCensus(len(lines))
	common := commonWords(lines)
	byWords := make([]uint32, len(lines))
	withCode := make([]uint32, len(lines))
	var tokens split
	var name []byte
	for number, line := range lines {
		tokens.read(line)
		var code []byte
		for _, t := range tokens[parts] {
			if t.Kind == token.Word && common[string(t.In(line))] {
				byWords[number] = mix(byWords[number], t.In(line))
			} else if t.Kind == token.Code {
				code = t.In(line)
			}
		}
		withCode[number] = mix(byWords[number], code)
		for _, w := range ways {
			for i, t := range tokens[w.grain] {
				u := use{int32(number), hashOf(t.In(line))}
				if u.value%s.sampling != 0 {
					continue
				}
				name = w.appendName(name[:0], line, tokens[w.grain], i)
				found := s.slotFor(name, w, u)
				if found != nil {
					found.note(line, tokens[w.grain], i)
					found.uses = append(found.uses, u)
				}
			}
		}
	}
	s.kindings = []kinding{newKinding(byWords), newKinding(withCode)}
	return s
}

// commonWords leaves out names of users and the like, which would make a kind of each line.
func commonWords(lines [][]byte) map[string]bool {
	const sampled, share = 20_000, 300
	counts := map[string]int{}
	total := 0
	var tokens []token.Token
	for i := 0; i < len(lines); i += len(lines)/sampled + 1 {
		tokens = token.Split(tokens[:0], lines[i])
		for _, t := range tokens {
			if t.Kind == token.Word {
				counts[string(t.In(lines[i]))]++
			}
		}
		total++
	}
	common := map[string]bool{}
	for word, count := range counts {
		common[word] = count*share >= total
	}
	return common
}

// censusOfFields tells kinds by each field that has few different values or wordings, and by pairs of those.
func censusOfFields(lines [][]byte, format record.Format) *census {
	s := newCensus(len(lines))
	fields := eventFields(lines, format)
	hashes := make([][]uint32, len(fields))
	for i := range hashes {
		hashes[i] = make([]uint32, len(lines))
	}
	for number, line := range lines {
		format.Each(line, func(name, value string) {
			if i := slices.IndexFunc(fields, func(f eventField) bool { return f.name == name }); i >= 0 {
				hashes[i][number] = fields[i].kindOf(value)
			}
			u := use{int32(number), hashOf([]byte(value))}
			found := s.slotFor([]byte(name), way{}, u)
			if found != nil && value != "" && !isTime(value) {
				found.uses = append(found.uses, u)
			}
		})
	}
	for i, first := range fields {
		s.kindings = append(s.kindings, newKinding(hashes[i], first.name))
	}
	for i, first := range fields {
		for j, second := range fields[:i] {
			// A clerk's or a host's name can be easy to predict, and is still no step.
			if first.isChoice && second.isChoice && namesSteps(first.name) && namesSteps(second.name) {
				both := slices.Clone(hashes[j])
				for number := range both {
					if both[number] == 0 || hashes[i][number] == 0 {
						both[number] = 0
					} else {
						both[number] = both[number]*0x01000193 + hashes[i][number]
					}
				}
				pair := newKinding(both, second.name, first.name)
				pair.singles = []int{j, i}
				s.kindings = append(s.kindings, pair)
			}
		}
	}
	return s
}

func isTime(value string) bool {
	tokens := token.Split(nil, []byte(value[:min(len(value), 40)]))
	return slices.ContainsFunc(tokens, func(t token.Token) bool { return t.Kind == token.Header })
}

// MaxChoices is the most values that a field has if each of them names an event.
const MaxChoices = 60

// eventField may say what happened.
type eventField struct {
	name string
	// isChoice is for one with few values. Any other is a message, with values among its words.
	isChoice bool
}

func (f eventField) kindOf(value string) uint32 {
	if f.isChoice {
		return hashOf([]byte(value))
	}
	var hash uint32
	var room [16]token.Token
	for _, t := range token.Split(room[:0], []byte(value)) {
		if t.Kind == token.Word {
			hash = mix(hash, []byte(value[t.Start:t.End]))
		}
	}
	return hash
}

var (
	beginsWithLetter = regexp.MustCompile(`^\pL`)
	namesOutcomes    = regexp.MustCompile(`(?i)result|outcome|verb|method|transition|ok$|success`)
	namesEvents      = regexp.MustCompile(`(?i)event|type|code|step|stage|phase|state|status|action|activity|^op|^ev?$|msg|message`)
)

func namesSteps(field string) bool {
	return namesEvents.MatchString(field) || namesOutcomes.MatchString(field)
}

// eventFields returns the commonest fields that have more than one kind of value, and far fewer kinds than lines.
func eventFields(lines [][]byte, format record.Format) []eventField {
	const sampled, most = 5000, 8
	type tally struct {
		lines            int
		values, wordings map[uint32]bool
		hasWords         bool
	}
	tallies := map[string]*tally{}
	for i := 0; i < len(lines); i += len(lines)/sampled + 1 {
		format.Each(lines[i], func(name, value string) {
			if tallies[name] == nil {
				tallies[name] = &tally{values: map[uint32]bool{}, wordings: map[uint32]bool{}}
			}
			t := tallies[name]
			t.lines++
			t.hasWords = t.hasWords || beginsWithLetter.MatchString(value)
			t.values[hashOf([]byte(value))] = true
			t.wordings[eventField{}.kindOf(value)] = true
		})
	}
	var fields []eventField
	commonest := slices.SortedFunc(maps.Keys(tallies), func(a, b string) int {
		return cmp.Or(tallies[b].lines-tallies[a].lines, len(tallies[a].values)-len(tallies[b].values), cmp.Compare(a, b))
	})
	for _, name := range commonest {
		t := tallies[name]
		isFew := func(kinds int) bool { return kinds > 1 && kinds*5 <= t.lines }
		// Numbers name events only if the field's name says so. Others are ids, counts or sizes.
		canName := t.hasWords || namesEvents.MatchString(name)
		isChoice := canName && len(t.values) <= MaxChoices && isFew(len(t.values))
		if isChoice || isFew(len(t.wordings)) {
			fields = append(fields, eventField{name, isChoice})
		}
	}
	return fields[:min(len(fields), most)]
}
