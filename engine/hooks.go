package engine

import (
	"time"
)

// Hooks are the functions that monitors call, beside the one that reports violations. Any may be nil.
type Hooks struct {
	// Judged is called whenever an event has been judged for a key, with the event
	// under that key's first name. It may call Lookup, IsPending, Derive, Clock and Stats.
	Judged func(*Event)
	// Unknown is called with the key of each event that Stats.Unknown counts. It must not call back into the monitors.
	Unknown func(key []byte)
	// Settled is called whenever an event settles a pending key, with how long the key
	// was pending. Keys without times are left out. It must not call back into the monitors.
	Settled func(waited time.Duration)
	// Seal returns a few bytes for a pending key to keep when Shed takes its text.
	// They come back as History.Seal. The history has only Key, Text and Origin, and must not be kept.
	Seal func(*History) []byte
	// Loading is called every so often during Load, Resume and Adopt. It may call Memory, Shed and Evict.
	Loading func()
}

// SetHooks replaces all the hooks.
func (m *Monitors) SetHooks(hooks Hooks) { m.hooks = hooks }
