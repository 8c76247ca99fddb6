// Package learn writes a spec from a log. [Learn] does all of it, and returns a [Refusal] for a
// log that shows no protocol. docs/learning.md says what it finds, and how well.
//
// A round is one run of the protocol by one key. A log goes through these stages:
//
//	sample.go      reads the logs as check does, in bounded memory
//	record, token  split a line into its fields and words
//	keying         proposes keys
//	template       sorts a key's lines into events, for vocabulary.go
//	rounds.go      matches the lines with those events' real patterns, and cuts them into rounds
//	mine           finds the expression, for protocol.go
//	trial.go       does all that for each key without some of its values, and chooses by those
//	finish.go      adds timeouts and tests, and checks the log with the spec
//	write.go       gives the spec's text
package learn
