// Package file is the source of type file. It follows files through rotation
// and downtime, and reads each line once and in order.
//
// # The model
//
// A log is a sequence of texts, its parts. A part is known by its content: its
// first bytes, and the last that were read. Files only carry parts. A part may
// move from one file to another, when it is copied, compressed or replaced by
// a longer version of itself, and its lines keep their numbers as it moves.
//
// Whenever a log's files change, reconcile asks three questions in turn:
//
//  1. Is each part still in its file? (confirm.go)
//  2. If not, which file has it now? (trace.go, nearby.go)
//  3. What is in each file that is left? It may be a copy, which is ignored,
//     or begin with lines that were read, which are passed over. The rest of it
//     is a new part. (adopt.go)
//
// A part that no file has any more is a gap, unless it had been finished.
//
// Content answers all three. Names only say which files are worth asking about
// (view.go), and in which order new parts were written. Besides the usual names
// (names.go), a log learns its own scheme from where a part turns up (scheme.go).
//
// # Who does what
//
// The supervisor turns the patterns into logs, and surveys them every second.
// Each log has a reader, which sends its parts' lines, oldest part first. Logs
// share only the directories' listings, the claims, which give each file to one log,
// and the registry, through which one log can recognise another's text.
package file
