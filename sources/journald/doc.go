// Package journald is the source of type journald, which reads the systemd
// journal of all boots and hosts through journalctl, and resumes by cursor.
//
// Two habits of journalctl shape the package.
//
// Its filters hide too much: journald's notices of loss, units that start after
// a pattern was expanded, and how far the journal has been read. So journalctl
// gives every entry, and a filter in this package chooses among them. Only in a
// long backlog does journalctl narrow them down first (fastforward.go).
//
// It also keeps one place for all hosts, and silently skips an entry that is
// written after a later one of another host. So once the journal has several
// hosts, each gets a reader and a stream of its own. The main reader, which is
// the only one on an ordinary machine, takes the entries of all other hosts.
//
// A reader makes one run of journalctl after another. It fast-forwards only if the opening pass proves long:
//
//	opening → (fast-forward → backlog) → following, or backlog → following if nothing can be narrowed down
//
// A new host stops all readers, which begin again once it has been assigned.
//
// # An entry's way
//
// journalctl prints the entry as JSON, starting at the reader's cursor. The reader passes over what it has
// read before, and reports a gap if the cursor's own entry is gone. If the entry is its host's and the filter
// chooses it, it becomes a line with fields (entry.go). Chosen or not, its cursor is the stream's new position.
package journald
