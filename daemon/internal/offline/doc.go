// Package offline is the commands that work on finished logs. They use the same pipeline as the daemons, without a wall clock.
//
//   - input opens the logs, in whatever form they come.
//   - check judges logs, and runs a spec's tests. The others build on it.
//   - explain tells a spec's author what Riffle makes of the spec, of a log, or of one key.
//   - htmlreport writes the page of check --html.
//   - learn writes a spec from a log.
//   - waits measures how long keys wait, for the last three.
package offline
