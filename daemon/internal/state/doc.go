// Package state is what outlasts the process.
//
//   - checkpoint gathers changes at a barrier, and commits them to state.db. A fleet commits the same changes to NATS.
//   - wire encodes events, for checkpoints and for a fleet's messages.
//
// Each package that stores something owns its format. docs/architecture.md lists them.
package state
