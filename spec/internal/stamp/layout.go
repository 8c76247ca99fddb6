package stamp

import (
	"errors"
	"fmt"
	"strings"
)

var expandLayout = strings.NewReplacer(
	"%%", "%%", "%T", "%H:%M:%S", "%F", "%Y-%m-%d", "%D", "%m/%d/%y", "%R", "%H:%M",
	"%B", "%b", "%h", "%b", "%A", "%a", "%e", "%d", "%I", "%H", "%k", "%H", "%l", "%H",
	"%L", "%f", "%N", "%f", "%Z", "%z", "%:z", "%z", "%-d", "%d", "%-m", "%m", "%-H", "%H", "%-I", "%H",
)

// CheckLayout says what is wrong with a strftime layout. The libraries for
// these parse only a whole string, and a layout must also be found in a line.
func CheckLayout(layout string) error {
	layout = expandLayout.Replace(layout)
	var has [256]bool
	for i := 0; i < len(layout); i++ {
		if layout[i] != '%' {
			continue
		}
		if i++; i == len(layout) || !strings.ContainsAny(layout[i:i+1], "YymdbaHMSfpzs%") {
			return fmt.Errorf("unknown directive %q: use %%Y %%y %%m %%d %%e %%b %%B %%a %%A %%H %%I %%p %%M %%S %%f %%z %%Z %%F %%T or %%s", layout[i-1:min(i+1, len(layout))])
		}
		has[layout[i]] = true
	}
	month, year := has['m'] || has['b'], has['Y'] || has['y']
	switch {
	case layout == "%s":
		return nil
	case has['s']:
		return errors.New("%s, for a count since 1970, must be the whole layout")
	case !has['H'] || !has['M']:
		return errors.New("a layout is written as for strftime and needs at least %H and %M, as in '%d/%m/%Y %H:%M:%S'")
	case month != has['d'] || year && !month:
		return errors.New("a date needs both a month (%m or %b) and a day (%d)")
	}
	return nil
}

func (c *cursor) byLayout(layout string, names map[string]int) bool {
	for i := 0; i < len(layout); i++ {
		var ok bool
		switch layout[i] {
		case '%':
			i++
			ok = c.directive(layout[i], names)
			// A fraction that the layout does not mention is read all the same.
			if rest := layout[i+1:]; layout[i] == 'S' && !strings.HasPrefix(rest, ".") && !strings.HasPrefix(rest, ",") {
				c.fraction()
			}
		case ' ':
			ok = c.spaces()
		default:
			ok = c.take(layout[i])
		}
		if !ok {
			return false
		}
	}
	return true
}

func (c *cursor) directive(letter byte, names map[string]int) bool {
	switch letter {
	case 'Y':
		return c.number(&c.year, 4, 4) && c.year > 0
	case 'y':
		ok := c.number(&c.year, 2, 2)
		c.year = 1970 + (c.year+30)%100
		return ok
	case 'm':
		return c.number(&c.month, 1, 2) && c.month > 0
	case 'd':
		c.spaces()
		return c.number(&c.day, 1, 2)
	case 'b':
		return c.monthName()
	case 'a':
		return named(c.word(), weekdays) > 0
	case 'H':
		return c.number(&c.hour, 1, 2)
	case 'M':
		return c.number(&c.minute, 2, 2)
	case 'S':
		return c.number(&c.second, 2, 2)
	case 'f':
		return c.decimals()
	case 'p':
		return c.meridiem()
	case 'z':
		return c.zone(names)
	default:
		return c.take(letter)
	}
}
