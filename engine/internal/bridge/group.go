package bridge

// These are the calls of those names in package unstable.
var (
	ObserveGroup any
	FirstName    any
)

// Group is some events whose order is only partly known. E is engine.Event, and C engine.LogClock.
type Group[E, C any] struct {
	// Members are in the order in which they are judged if no other is better.
	Members []Member[E, C]
	// AreConcurrent reports whether two members may have come in either order. Any others came as they stand.
	AreConcurrent func(i, j int) bool
	// Trying is called before a key is given its members, with what the search for their order came to.
	Trying func(Fit)
	// AfterGap is called with each member that is a gap, once it has been applied.
	AfterGap func(*E)
}

// Member is an event of a group. Its Doubt must reach back to the time of the group's earliest event.
type Member[E, C any] struct {
	Event *E
	Clock *C
	Slack Slack
}

// Fit is what a search for the order of one key's events came to.
type Fit uint8

// The outcomes.
const (
	// OnlyOrder is for events of which none are concurrent.
	OnlyOrder Fit = iota
	SomeOrderFits
	NoOrderFits
	// TooManyOrders is a search that was given up before it found an order that fits, or before it found all.
	TooManyOrders
)
