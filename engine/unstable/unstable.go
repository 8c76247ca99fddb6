// Package unstable has the calls into the engine that are for Riffle's daemon alone. It is outside
// the promise of compatibility: any release may change or remove what is here.
//
// To add a call, write it as an unexported method of engine.Monitors, give it a variable in
// engine/internal/bridge, and wrap that here. The types that it needs go into the bridge too.
package unstable

import (
	"riffle/engine"
	"riffle/engine/internal/bridge"
)

// Slack is how far an event's time falls short of saying what time it is.
type Slack = bridge.Slack

var observeLate = bridge.ObserveLate.(func(*engine.Monitors, *engine.Event, *engine.LogClock, Slack))

// ObserveLate is Monitors.ObserveOn for logs whose lines are not in order of time. The
// event's own key is still judged by the event's own time.
func ObserveLate(m *engine.Monitors, e *engine.Event, c *engine.LogClock, slack Slack) {
	observeLate(m, e, c, slack)
}
