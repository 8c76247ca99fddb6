// Package work is the role of riffle work. Its lease manager brings partitions, owned loads and saves
// them, and the intake gives them the messages of one feed. A partition is
//
//	kept → leaving ⇄ left
//
// A message goes to every partition. If the partition's offsets say that it is due, its items go through
// a members.Merger to the judges. A checkpoint has the judges, the members and the offsets as of one message.
//
// A partition that is full cannot just stop reading, since the slow host's events are further on in the same stream. It takes
// only the members in the slower half, and keeps an offset for each of the others. The feed goes to the earliest message that any partition needs.
package work
