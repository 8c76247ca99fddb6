// Package input opens the logs of check, explain and learn, in whatever form people bring them.
//
// Open takes four steps, each in a file of its own:
//
//  1. Find the files (files.go). Globs and directories are expanded, and the members of
//     archives are unpacked into a temporary file that has no name (archive.go, spool.go).
//  2. Leave out what is binary (encoding.go), or a copy of another file (copies.go).
//  3. Make a line of each record of a JSON array or of pretty-printed objects (json.go).
//  4. Turn a log that is newest first around (reverse.go).
//
// The first bytes of a file's text, its head, tell which steps it needs. A plain log needs
// none, and is read as it stands. The lines of any other keep their numbers (log.go).
//
// What cannot be put right is named, with its cure, by a Watcher of the judged lines (watcher.go).
package input
