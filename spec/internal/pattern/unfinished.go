package pattern

import (
	"regexp"
	"regexp/syntax"
)

// Unfinished is for a text that has lost its end. It returns where the
// first match may begin that was not over by then, or else the text's length.
func (p *Pattern) Unfinished(text []byte) int {
	unfinished, err := p.unfinished()
	if err != nil {
		return 0 // the pattern has grown too large, so any of the text may be part of a match
	}
	if span := unfinished.FindIndex(text); span != nil {
		return span[0]
	}
	return len(text)
}

func (p *Pattern) compileUnfinished() (*regexp.Regexp, error) {
	whole := &syntax.Regexp{Op: syntax.OpConcat, Sub: []*syntax.Regexp{orEnded(p.tree), endOfText}}
	return regexp.Compile(whole.String())
}

var endOfText = &syntax.Regexp{Op: syntax.OpEndText}

// orEnded returns an expression in which the end of the text stands in for any character or assertion.
func orEnded(re *syntax.Regexp) *syntax.Regexp {
	if re.Op == syntax.OpLiteral && len(re.Rune) > 1 {
		letters := &syntax.Regexp{Op: syntax.OpConcat}
		for _, r := range re.Rune {
			letters.Sub = append(letters.Sub, &syntax.Regexp{Op: syntax.OpLiteral, Flags: re.Flags, Rune: []rune{r}})
		}
		re = letters
	}
	if len(re.Sub) == 0 {
		return &syntax.Regexp{Op: syntax.OpAlternate, Sub: []*syntax.Regexp{re, endOfText}}
	}
	out := *re
	out.Sub = nil
	for _, sub := range re.Sub {
		out.Sub = append(out.Sub, orEnded(sub))
	}
	return &out
}
