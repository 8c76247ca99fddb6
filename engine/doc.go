// Package engine checks that each key's events follow a protocol, written as a regular
// expression with shuffle. It does no I/O and reads no clock: time is whatever the events say.
//
// # What an embedder needs
//
//   - [Compile] turns a [Grammar] into a [Protocol].
//   - [NewMonitors] takes that, the [Rules] for timeouts, and a function that gets each [Violation].
//   - [Monitors.Observe] judges one [Event]. Give events in order of time.
//   - [Monitors.Advance] lets time pass without an event, and [Monitors.Due] says when to call it.
//   - [Monitors.Finish] ends the input, and reports the keys that still owe an event.
//
// [Monitors.Lookup] and [Monitors.Pending] show keys. [Monitors.SaveAll] and [Monitors.Load] carry them
// over a restart, and [Monitors.Gap] says that events were lost. Package riffle/spec makes the
// protocol, the rules and the events from a YAML spec and log lines.
//
// # The model
//
// A key tells one run of the protocol from another, as an order's number does. Its frontier is the set of
// expressions that may remain after its events so far. An event replaces each with its partial derivatives,
// and it is a violation if none is left. A key at the first frontier is the same as an unknown one, and is not kept.
//
// A key that is kept has a status:
//
//	settled ⇄ pending → unsure → settled
//	   └─────────┴─→ muted
//
// A settled key's events are a whole trace of the protocol. A pending key owes an event, and may have a
// deadline. A gap makes it unsure: it owes nothing, and settles once no timeout could still be running.
// With Rules.ReportAfterGap it stays pending, and its timeout is uncertain.
// A violation makes a key muted, unless the key is restarted or the event begins the protocol again.
// From any status, an event that the frontier allows leads to pending or settled. Settled and muted keys are
// forgotten after Rules.ForgetAfter, but one whose [Rate] still matters is kept as counting.
//
// # One event's way
//
// Monitors are a front for some unexported parts, each in the file of its name.
//
//  1. The clocks give the event's clock a number, and know its host and its log.
//  2. Time passes up to the event. The deadlines say which keys are due, and the judge times them out.
//  3. The warmup says whether an unknown key may be in mid-protocol, because of a gap.
//  4. The judge delivers the event to its key, through the aliases, or to each key in its [Scope].
//  5. It counts the event towards its rate, derives the frontier, and compares the values of Rules.Same.
//  6. It reports a violation, or has the store record the event and set the next deadline.
//  7. The shedder evicts keys beyond Rules.MaxKeys.
//
// The store marks each key that changes, and storage writes those into the next segment.
//
// # What is the daemon's
//
// The other exports serve Riffle's own commands. They keep working, but few other programs need them.
//
//   - Logs with clocks of their own: [LogClock], ObserveOn, SetClock, Clocks, GapIn.
//   - A fleet's hosts: KeepHostsApart, AdvanceHost, DueOfHost.
//   - Speed: ObserveRun, Warm.
//   - Checkpoints and reloads: Save, Cursor, Wasteful, Resume, SetRules, Adopt, Rejoin.
//   - A limit on memory: Memory, Shed, Evict.
//   - Recoveries and reports: [Hooks], [Remainder], Derive, IsPending, [Analysis] and the drawings.
//
// That list is closed. What else the daemon needs goes into package riffle/engine/unstable, which promises nothing.
package engine
