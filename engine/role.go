package engine

import "time"

// Role is what an event does beside taking its key through the protocol. The zero Role does nothing more.
type Role struct {
	// Scope is nil for an event of one key.
	Scope *Scope
	// Ends forgets the key wherever it is. With Scope, it forgets every key that agrees.
	Ends bool
	// Forbidden makes the event a violation wherever it comes.
	Forbidden bool
	// Aliases says that the event may have a Links.Alias.
	Aliases bool
	// Scheduled says that the event is made by a clock, and comes from no log.
	Scheduled bool
	// Gap says that events may be missing, as a call of GapIn does. With Scope they are only those of the keys that agree.
	Gap bool
	// Rate is zero for an event that may come at any rate.
	Rate Rate
}

// Scope makes an event one for each pending key that agrees with its own on some parts.
type Scope struct {
	// Parts index Rules.Key, in ascending order. The event's key has the others empty.
	Parts []int
}

// Rate allows one key at most Max of an event within Per, ends included.
type Rate struct {
	Max int
	Per time.Duration
	// Distinct, unless it is "", names a field. The rate then counts the different Links.Distinct, and not events.
	Distinct string
}

// MaxRate bounds Rate.Max, since a key keeps that many times.
const MaxRate = 100_000

// Links are what ties an event to other events, beside its key.
type Links struct {
	// Alias is the key that becomes another name for the event's, or nil.
	Alias []byte
	// Values are those of Rules.Same that the event has.
	Values []Value
	// Distinct is a digest of the value that Rate.Distinct names. With zero the event does not count.
	Distinct uint64
	// Line is the same for a line and its copies, and is zero unless those are to be left out. That is for the caller to do.
	Line uint64
}

// Value is a field that must stay the same within a round.
type Value struct {
	Name string
	// Digest is what is compared, and Text what a violation shows.
	Digest uint64
	Text   []byte
}

func (e *Event) links() Links {
	if e.Links == nil {
		return Links{}
	}
	return *e.Links
}
