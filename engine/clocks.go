package engine

import (
	"maps"
	"slices"
	"strings"
	"time"

	"riffle/engine/internal/history"
	"riffle/engine/internal/keys"
)

// clockID is what a trace step knows of where its line came from.
type clockID struct{ source, name string }

// clockSeparator joins a clockID's parts in a segment. No file's name has it.
const clockSeparator = "\x00"

func (id clockID) encode() string {
	if id.name == "" {
		return id.source
	}
	return id.source + clockSeparator + id.name
}

func decodeClockID(text string) clockID {
	source, name, _ := strings.Cut(text, clockSeparator)
	return clockID{source, name}
}

// place is where a source's lines come from.
type place struct {
	// host ends with a colon, or is "" for a source that has none.
	host string
	// log is one name for the sources that a gap concerns together.
	log string
}

// placeOf is all that knows that a host is the beginning of a source's name. logOf may be nil.
func placeOf(source string, logOf func(string) string) place {
	p := place{host: source[:strings.IndexByte(source, ':')+1], log: source}
	if logOf != nil {
		p.log = logOf(source)
	}
	return p
}

type clock struct {
	clockID
	place
}

// ownQueue has the deadlines that are in the monitors' own time. It is no clock's.
const ownQueue keys.Queue = 0

// clocks gives each clock a number, for trace steps to refer to. That is also the number of its queue of deadlines.
type clocks struct {
	table   *keys.Table
	rules   *ruleTable
	all     []clock // by number
	numbers map[clockID]keys.Queue
	ofHost  map[string][]keys.Queue
	free    []keys.Queue
	recent  keys.Queue
	kept    int // by the last pruning
}

func newClocks(table *keys.Table, rules *ruleTable) clocks {
	return clocks{
		table: table, rules: rules, all: make([]clock, ownQueue+1),
		numbers: map[clockID]keys.Queue{}, ofHost: map[string][]keys.Queue{},
	}
}

func (c *clocks) number(id clockID) keys.Queue {
	number, isKnown := c.numbers[id]
	if isKnown {
		return number
	}
	if len(c.free) == 0 {
		c.free = append(c.free, keys.Queue(len(c.all)))
		c.all = append(c.all, clock{})
	}
	number = c.free[len(c.free)-1]
	c.free = c.free[:len(c.free)-1]
	c.all[number] = clock{id, placeOf(id.source, c.rules.LogOf)}
	c.numbers[id] = number
	host := c.all[number].host
	c.ofHost[host] = append(c.ofHost[host], number)
	return number
}

// use is number for an event's clock. It may free the numbers that no trace has.
func (c *clocks) use(id clockID) keys.Queue {
	if c.recent != ownQueue && c.all[c.recent].clockID == id {
		return c.recent
	}
	// Files come and go for ever. Pruning visits every key, so it waits for as
	// many new names as there are keys, which makes its cost constant for each.
	if len(c.numbers) > 2*c.kept+c.table.Len()+1024 {
		c.prune()
	}
	c.recent = c.number(id)
	return c.recent
}

func (c *clocks) prune() {
	isUsed := make([]bool, len(c.all))
	for id := keys.ID(c.table.Len()); id > 0; id-- {
		h := history.History(c.table.Value(id))
		for i := range h.Steps() {
			isUsed[h.Step(i).Clock] = true
		}
	}
	clear(c.ofHost)
	for _, number := range slices.Sorted(maps.Values(c.numbers)) {
		if each := c.all[number]; isUsed[number] {
			c.ofHost[each.host] = append(c.ofHost[each.host], number)
		} else {
			delete(c.numbers, each.clockID)
			c.free = append(c.free, number)
		}
	}
	c.kept = len(c.numbers)
}

// renameLogs follows a change of the rules.
func (c *clocks) renameLogs() {
	for id, number := range c.numbers {
		c.all[number].place = placeOf(id.source, c.rules.LogOf)
	}
}

// logsIn returns the logs that a gap in a log or in a whole host concerns.
func (c *clocks) logsIn(p place) []string {
	logs := []string{p.log}
	if p.host != "" && p.host == p.log {
		for _, number := range c.ofHost[p.host] {
			logs = append(logs, c.all[number].log)
		}
	}
	return logs
}

func (c *clocks) offset(number keys.Queue) time.Duration {
	return time.Duration(c.table.Timing(number).Offset)
}

// translate gives a time of one clock as another would have shown it. Clocks
// that differ by no more than rounding and a write's delay count as one, so
// that deadlines in tidy logs stay exact.
func (c *clocks) translate(t Time, from, to keys.Queue) Time {
	const negligible = 2 * time.Second
	difference := c.offset(from) - c.offset(to)
	if difference.Abs() <= negligible {
		return t
	}
	return t.Add(difference)
}
