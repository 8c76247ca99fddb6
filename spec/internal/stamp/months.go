package stamp

import (
	"bytes"
	"maps"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"
)

var (
	englishMonths = strings.Fields("january february march april may june july august september october november december")
	weekdays      = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// english returns the 1-based place of a name, which may be cut to three letters or more, or 0.
func english(word []byte, names []string) int {
	if len(word) < 3 {
		return 0
	}
	first, second, third := word[0]|0x20, word[1]|0x20, word[2]|0x20
	for i, name := range names {
		if first != name[0] || second != name[1] || third != name[2] || len(word) > len(name) {
			continue
		}
		if len(word) == 3 || bytes.EqualFold(word, []byte(name[:len(word)])) {
			return i + 1
		}
	}
	return 0
}

// localMonths are what strftime's %b gives in each language, and so what
// journalctl writes. A slash parts the spellings of different countries or
// versions. No name stands for two months, even without its accents.
var localMonths = map[string]string{
	"Belarusian": "сту лют сак кра мая/май чэр ліп жні вер кас ліс сне",
	"Bulgarian":  "яну фев мар апр май юни юли авг сеп окт ное дек",
	"Catalan":    "gen febr març abr maig juny jul ag set oct nov des",
	"Czech":      "led úno bře dub kvě čen čec srp zář říj lis pro",
	"Danish":     "jan feb mar apr maj jun jul aug sep okt nov dec",
	"Dutch":      "jan feb mrt apr mei jun jul aug sep okt nov dec",
	"English":    "jan feb mar apr may jun jul aug sep/sept oct nov dec",
	"Estonian":   "jaan veebr märts apr mai juuni juuli aug sept okt nov dets",
	"Finnish":    "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu",
	"French":     "janv févr/fév mars avril/avr mai juin juil/jui août/aoû sept oct nov déc",
	"Galician":   "xan feb mar abr mai xuñ xul ago set out nov dec",
	"German":     "jan/jän feb mär/märz/mrz apr mai jun/juni jul/juli aug sep okt nov dez",
	"Greek":      "ιαν φεβ μαρ απρ μαΐ ιουν ιουλ αυγ σεπ οκτ νοε δεκ",
	"Hungarian":  "jan febr márc ápr máj jún júl aug szept okt nov dec",
	"Icelandic":  "jan feb mar apr maí jún júl ágú sep okt nóv des",
	"Italian":    "gen feb mar apr mag giu lug ago set ott nov dic",
	"Latvian":    "jan feb mar apr mai jūn jūl aug sep okt nov dec",
	"Lithuanian": "saus vas kov bal geg birž liep rugp rugs spal lapkr gruod",
	"Norwegian":  "jan feb mars april mai juni juli aug sep okt nov des",
	"Polish":     "sty lut mar kwi maj cze lip sie wrz paź lis gru",
	"Portuguese": "jan fev mar abr mai jun jul ago set out nov dez",
	"Romanian":   "ian feb mar apr mai iun iul aug sep oct nov dec",
	"Russian":    "янв фев мар апр мая/май июн июл авг сен окт ноя дек",
	"Serbian":    "јан феб мар апр мај јун јул авг сеп окт нов дец",
	"Slovak":     "jan feb mar apr máj jún júl aug sep okt nov dec",
	"Slovene":    "jan feb mar apr maj jun jul avg sep okt nov dec",
	"Spanish":    "ene feb mar abr may jun jul ago sep oct nov dic",
	"Swedish":    "jan feb mar apr maj jun jul aug sep okt nov dec",
	"Turkish":    "oca şub mar nis may haz tem ağu eyl eki kas ara",
	"Ukrainian":  "січ лют бер кві тра чер лип сер вер жов лис гру",
}

// Croatian lip, srp and lis come a month before the Polish and Czech ones. A
// line cannot show which is meant, so the zone decides.
const (
	croatianMonths = "sij velj ožu tra svi lip srp kol ruj lis stu pro"
	croatianZone   = "Europe/Zagreb"
)

// monthsFor returns the month of each folded name. All parsers share the maps, so they must not be changed.
func monthsFor(zone *time.Location) map[string]int {
	if zone.String() == croatianZone {
		return monthsInCroatia()
	}
	return monthsElsewhere()
}

var monthsElsewhere = sync.OnceValue(func() map[string]int {
	months := map[string]int{}
	for _, names := range localMonths {
		addMonths(months, names)
	}
	return months
})

var monthsInCroatia = sync.OnceValue(func() map[string]int {
	months := maps.Clone(monthsElsewhere())
	addMonths(months, croatianMonths)
	return months
})

func addMonths(months map[string]int, names string) {
	for i, spellings := range strings.Fields(names) {
		for name := range strings.SplitSeq(spellings, "/") {
			folded, _ := foldWord(nil, []byte(name))
			months[string(folded)] = i + 1
		}
	}
}

// plainLetters has the accented letters of the months' names, each with its plain one.
var plainLetters = map[rune]rune{
	'á': 'a', 'ä': 'a', 'ç': 'c', 'č': 'c', 'é': 'e', 'ě': 'e', 'ğ': 'g', 'í': 'i', 'ñ': 'n', 'ó': 'o',
	'ř': 'r', 'ş': 's', 'ú': 'u', 'û': 'u', 'ū': 'u', 'ź': 'z', 'ž': 'z',
	'ά': 'α', 'έ': 'ε', 'ΐ': 'ι', 'ϊ': 'ι', 'ύ': 'υ', 'й': 'и',
}

// longestMonth is more bytes than any month's name has.
const longestMonth = 16

// foldWord appends the word that text begins with, in lower case and without
// accents, and returns how many bytes of text it took. It stops within a word
// that is too long for a month.
func foldWord(folded, text []byte) (_ []byte, length int) {
	for length < len(text) && len(folded) < longestMonth {
		letter, size := utf8.DecodeRune(text[length:])
		if letter == utf8.RuneError && size == 1 {
			letter = rune(text[length]) // what is not UTF-8 is most often Latin-1
		}
		switch {
		case unicode.IsLetter(letter):
			folded = utf8.AppendRune(folded, plainLetter(letter))
		case letter < utf8.RuneSelf || !unicode.Is(unicode.Mn, letter):
			return folded, length
		}
		length += size
	}
	return folded, length
}

func plainLetter(letter rune) rune {
	letter = unicode.ToLower(letter)
	if letter < utf8.RuneSelf {
		return letter
	}
	if plain, isAccented := plainLetters[letter]; isAccented {
		return plain
	}
	return letter
}

// monthName reads the name of a month in any language, but not a dot after it.
func (c *cursor) monthName() bool {
	start := c.at
	c.month = english(c.word(), englishMonths)
	if c.month > 0 && c.peek(0) < utf8.RuneSelf {
		return true
	}
	c.at = start
	// Catalan has a preposition before the name.
	_ = c.takeText("de ") || c.takeText("d’") || c.takeText("d'")
	var room [longestMonth + utf8.UTFMax]byte
	folded, length := foldWord(room[:0], c.text[c.at:])
	c.at += length
	c.month = c.parser.months[string(folded)]
	// Some locales pad the names to one width.
	for c.peek(0) >= utf8.RuneSelf && c.takeText("\u00a0") {
	}
	return c.month > 0
}
