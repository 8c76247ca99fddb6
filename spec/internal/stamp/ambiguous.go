package stamp

import (
	"regexp"
	"slices"
	"strings"
)

// ambiguous fits a date in numbers alone that does not begin with a whole year.
var ambiguous = regexp.MustCompile(`\b\d\d?(?P<mark1>[/.-])\d\d?(?P<mark2>[/.-])(?P<last>(?:\d\d){1,2})(?P<join> - |[ \tT,:]+)` +
	`\d\d?:\d\d(?P<seconds>:\d\d(?:[.,]\d+)?)?(?P<half> ?[AaPp][Mm]\b)?(?P<zone> ?[+-](?:0\d|1[0-4]):?(?:00|30|45)\b|(?:Z| UTC| GMT)\b)?`)

// Ambiguous returns a date near the start of a line that could be read with
// either the day or the month first, or nil. Such a date is never guessed.
func Ambiguous(line []byte) []byte { return ambiguous.Find(line[:min(len(line), 2*Window)]) }

// Layouts returns the layouts that read a date which Ambiguous found.
func (p *Parser) Layouts(date string) []string {
	groups := ambiguous.FindStringSubmatch(date)
	if groups == nil {
		return nil
	}
	part := func(name string) string { return groups[ambiguous.SubexpIndex(name)] }

	clock := "%H:%M"
	if part("half") != "" {
		clock = "%I:%M"
	}
	if part("seconds") != "" {
		clock += ":%S"
	}
	clock += spacedLike(part("half"), "%p") + spacedLike(part("zone"), "%z")

	orders := [][3]string{{"%d", "%m", "%Y"}, {"%m", "%d", "%Y"}}
	if len(part("last")) == 2 {
		orders = [][3]string{{"%d", "%m", "%y"}, {"%m", "%d", "%y"}, {"%y", "%m", "%d"}}
	}
	join := strings.ReplaceAll(part("join"), "\t", " ")
	var layouts []string
	for _, order := range orders {
		layouts = append(layouts, order[0]+part("mark1")+order[1]+part("mark2")+order[2]+join+clock)
	}
	return slices.DeleteFunc(layouts, func(layout string) bool {
		return NewParser(layout, p.zone, Window).Field([]byte(date)).Kind == None
	})
}

// spacedLike returns the directive for an optional part, after a space if the part has one.
func spacedLike(part, directive string) string {
	switch {
	case part == "":
		return ""
	case part[0] == ' ':
		return " " + directive
	default:
		return directive
	}
}
