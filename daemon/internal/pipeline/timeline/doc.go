// Package timeline works out when each line of one log happened. It is pure: readings go in, and a plan comes out.
//
// A line's reading is the time that it shows. Most odd readings are not another clock, but lines
// that were written late. So a log has one time line, and each reading is one of four things:
//
//   - Near the log's time, it is taken at its word. If it is behind, the log has shown lateness,
//     and deadlines wait that much longer for answers that may be on the way.
//   - Far from it, with the log returning afterwards, it is a stray. It moves no time, and is placed between its neighbours.
//   - Far ahead, with no return, it follows a silence. That time has really passed.
//   - Far behind, with no return, the clock was set. The time line goes on from where it was.
//
// [Timeline.Backlog] tells these apart by the lines that follow, and [Timeline.Live] by the
// wall clock. Neither changes the time line. Each returns a [Plan], which has the time line
// as it is after those lines, and a [Mark] wherever a line is not simply at its word.
//
// A line's time is its reading plus the offset of the log's [Clock]. That is zero for nearly every
// log. It takes up the step when the clock is set, and the hours by which a live log is steadily off.
// The engine keeps deadlines as readings, by the name of their clock, so a change of one offset moves them all.
package timeline
