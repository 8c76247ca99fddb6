// Package learn writes a spec from a log. [Learn] does all of it, and returns a [Refusal] for a
// log that shows no protocol. docs/learning.md says what it finds, and how well.
//
// A round is one run of the protocol by one key. A log goes through these stages:
//
//	sample.go      reads the logs as check does, in bounded memory
//	record, token  split a line into its fields and words
//	keying         proposes keys
//	trial.go       fits a spec for each key to the earlier lines, and chooses by the later ones
//	finish.go      fits one to all lines, checks the log with it, and adds tests
//	write.go       gives the spec's text
//
// To fit a spec, in fit.go, is to do this:
//
//	template       sorts a key's lines into events, for vocabulary.go
//	rounds.go      matches the lines with those events' real patterns, and cuts them into rounds
//	skeleton.go    chooses the events that are steps, by what worth.go says of each choice
//	mine           finds the expression, for protocol.go
//	timeouts.go    measures the waits
package learn
