// Package file is the source of type file. It follows files through rotation
// and downtime, and reads each line once and in order.
//
// # The model
//
// A log is a sequence of texts, its parts. A part is known by its content: its fingerprint,
// which is its first bytes, and the last that were read. Files only carry parts. A part may
// move from one file to another, when it is copied, compressed or replaced by a longer
// version of itself, and its lines keep their numbers as it moves.
//
//	open → sealed, once it is read and its file is no longer written
//	open → lost → open in another file, or else sealed, with a gap unless it had been finished
//
// Whenever a log's files change, they are reconciled with its parts, by three questions in turn:
//
//  1. Is each part still in its file? (confirm.go)
//  2. If not, which file has it now? (trace.go, nearby.go)
//  3. What is in each file that is left? It may be a copy, which is ignored, or overlap with lines
//     that were read, which are passed over. The rest of it is a new part. (origin.go, decide.go, adopt.go)
//
// Content answers all three. Names only say which files are worth asking about, and in which order
// new parts were written. While a file is too young to tell from a copy, the log is undecided, and its new files wait.
//
// # Who does what
//
//	supervisor  turns the patterns into logs, and surveys them every second
//	log         has a goroutine, a lock and a stream, and one of each of the next four
//	finder      lists the files that may be the log's, as a view of candidates
//	reconciler  notices changes, and has a tracer answer 1 and 2, and an adopter 3
//	partList    says which part is read next, and when one is sealed or forgotten
//	reader      turns a part's bytes into lines
//
// Logs share only the directories' listings, the claims, which give each file to one log, and the
// registry, through which one log can recognise another's text. Of the packages in internal, disk
// opens and watches files, rotation reads their names, and content recognises texts.
//
// # A line's way
//
// A program writes a line to app.log, and logrotate renames that to app.log.1 before it is read.
// The write wakes the log, which takes a batch and finds that its directory has changed. The tracer
// knows app.log.1 as the open part's file, and the adopter makes a second part of the new app.log.
// The parts are measured newest first and read oldest first, so the line comes before any of the new
// file's. The reader checks that the file still has the bytes before the line, and puts the line in
// the batch. With it goes the log's position, from which a restart goes on.
package file
