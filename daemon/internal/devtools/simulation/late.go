package simulation

import (
	"math/rand/v2"
	"slices"
	"time"
)

// longestDelay puts most answers in the log only after their deadline, if they get all of it.
const longestDelay = 20 * time.Second

// LateWriting are the faults of a log whose one clock is right, by name. None of them may change a verdict.
var LateWriting = map[string]Fault{
	"buffers": func(rng *rand.Rand, h *History, log int) {
		buffers(pick(rng, 5*time.Second, 9*time.Second, longestDelay))(rng, h, log)
	},
	"dated by their start": startDates(longestDelay),
	"long downloads":       addDownloads,
	"resent lines":         resendLines,
	"quoted dates":         quoteDates,
}

// buffers has several writers share a log, and flush in turn. Each key stays with one writer.
func buffers(every time.Duration) Fault {
	return func(rng *rand.Rand, h *History, log int) {
		writers := pick(rng, 2, 4, 8)
		writerOf := map[string]int{}
		lines := h.Logs[log]
		for i, line := range lines {
			if _, isKnown := writerOf[line.Key]; !isKnown || line.Key == "" {
				writerOf[line.Key] = rng.IntN(writers)
			}
			phase := every * time.Duration(writerOf[line.Key]) / time.Duration(writers)
			lastFlush := line.Written.Add(-phase).Truncate(every).Add(phase)
			lines[i].postpone(lastFlush.Add(every))
		}
		sortByWriting(lines)
	}
}

// LoneBuffer gives a log one writer, with a buffer. Its lines stay in order, so only a reader that
// sees them arrive can know that they are late. Each flush begins with a line that has waited the whole time.
func LoneBuffer(rng *rand.Rand, h *History, log int) {
	every := pick(rng, 9*time.Second, longestDelay)
	var lines []Line
	for _, line := range h.Logs[log] {
		flush := line.Written.Truncate(every).Add(every)
		if len(lines) == 0 || lines[len(lines)-1].Written.Before(flush) {
			lines = append(lines, Line{Written: flush, Delay: every, Message: "noise"})
		}
		line.postpone(flush)
		lines = append(lines, line)
	}
	h.Logs[log] = lines
}

// startDates has some lines written when their request ends, and dated by when it began.
func startDates(longest time.Duration) Fault {
	return func(rng *rand.Rand, h *History, log int) {
		lastWritten := map[string]time.Time{}
		lines := h.Logs[log]
		for i := range lines {
			line := &lines[i]
			if rng.IntN(3) == 0 {
				line.postpone(line.Written.Add(upTo(rng, longest)))
			}
			if line.Key != "" && line.Written.Before(lastWritten[line.Key]) {
				line.postpone(lastWritten[line.Key])
			}
			lastWritten[line.Key] = line.Written
		}
		sortByWriting(lines)
	}
}

// addDownloads adds lines that are dated by a start so long ago that they are strays. The log returns right after each.
func addDownloads(rng *rand.Rand, h *History, log int) {
	h.addAfterSome(rng, log, func(line Line) []Line {
		// One that takes just about a half hour or a whole one could as well be from another zone.
		took := pick(rng, 16*time.Minute, 35*time.Minute, 65*time.Minute, 75*time.Minute) + upTo(rng, 10*time.Minute)
		return []Line{
			{Written: line.Written, Delay: took, Message: "download"},
			{Written: line.Written, Message: "noise"},
		}
	})
}

// quoteDates adds lines without a timestamp that quote a date, near or far. One may end the log.
func quoteDates(rng *rand.Rand, h *History, log int) {
	const year = 365 * 24 * time.Hour
	h.addAfterSome(rng, log, func(line Line) []Line {
		quoted := line.Written.Add(pick(rng, -year, -5*time.Minute, 5*time.Minute, time.Hour, year))
		text := "  valid until " + quoted.Format(pick(rng, time.RFC3339, time.DateTime))
		return []Line{{Written: line.Written, Message: text, IsContinuation: true}}
	})
}

func (h *History) addAfterSome(rng *rand.Rand, log int, following func(Line) []Line) {
	var lines []Line
	for _, line := range h.Logs[log] {
		lines = append(lines, line)
		if rng.IntN(5) == 0 {
			lines = append(lines, following(line)...)
		}
	}
	h.Logs[log] = lines
}

// resendLines has a shipper send its recent lines again. The copies have the same dates, and are no events.
func resendLines(rng *rand.Rand, h *History, log int) {
	h.resend(rng, log, func(Line, []Line) bool { return false })
}

// resendKeys is resendLines, but a correct key that lies wholly among the copies has a second round there.
func resendKeys(rng *rand.Rand, h *History, log int) {
	h.resend(rng, log, func(line Line, recent []Line) bool {
		events := 0
		for _, other := range recent {
			if other.Key == line.Key {
				events++
			}
		}
		return h.Keys[line.Key].Fate == Correct && events == 2
	})
}

func (h *History) resend(rng *rand.Rand, log int, staysEvent func(line Line, recent []Line) bool) {
	lines := h.Logs[log]
	end := 1 + rng.IntN(len(lines))
	now := lines[end-1].Written
	since := now.Add(-pick(rng, 20*time.Second, 2*time.Minute, 10*time.Minute))
	start := slices.IndexFunc(lines, func(line Line) bool { return line.Written.After(since) })
	recent := lines[start:end]
	var copies []Line
	for _, line := range recent {
		if !staysEvent(line, recent) {
			line.Key = ""
			line.Message = "resent"
		}
		line.postpone(now)
		copies = append(copies, line)
	}
	h.Logs[log] = slices.Insert(lines, end, copies...)
}
