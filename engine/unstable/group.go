package unstable

import (
	"riffle/engine"
	"riffle/engine/internal/bridge"
)

type (
	// Group is some events whose order is only partly known.
	Group = bridge.Group[engine.Event, engine.LogClock]
	// Member is one of them.
	Member = bridge.Member[engine.Event, engine.LogClock]
	// Fit is what a search for the order of one key's events came to.
	Fit = bridge.Fit
)

// The outcomes of a search.
const (
	OnlyOrder     = bridge.OnlyOrder
	SomeOrderFits = bridge.SomeOrderFits
	NoOrderFits   = bridge.NoOrderFits
	TooManyOrders = bridge.TooManyOrders
)

var (
	observeGroup = bridge.ObserveGroup.(func(*engine.Monitors, *Group))
	firstName    = bridge.FirstName.(func(*engine.Monitors, []byte) []byte)
)

// ObserveGroup judges a group as a shuffle. Each key's frontier becomes the
// union over the orders that its events can have, and it has a violation only if none fits.
func ObserveGroup(m *engine.Monitors, g *Group) { observeGroup(m, g) }

// FirstName returns the key that an alias names, or else its argument. The result is valid until the monitors next change.
func FirstName(m *engine.Monitors, key []byte) []byte { return firstName(m, key) }
