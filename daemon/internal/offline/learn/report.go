package learn

import (
	"fmt"
	"io"

	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
)

// Report says what the spec rests on.
func (r *Result) Report(w io.Writer) {
	const shown, shownKinds = 10, 3
	style := terminal.StyleOf(w)
	t := r.Chosen
	sampled := ""
	if r.Thinning > 1 {
		sampled = fmt.Sprintf(", which is 1 key in %d", r.Thinning)
	}
	key := fmt.Sprintf("the key is %s, with %s%s", readable.Safe(t.Key), readable.Count(r.Keys, "value"), sampled)
	if len(t.key.Names) == 0 {
		key = "the whole log is one key"
	}
	fmt.Fprintf(w, "\n%s\n", style.Bold(fmt.Sprintf("Learnt from %s: %s.", readable.Count(r.Lines, "line"), key)))
	fmt.Fprintf(w, "  Its events are %.0f%% of the lines, and %.0f%% of the keys have one.\n", 100*min(1, r.LineShare), 100*r.KeyShare)
	fmt.Fprintf(w, "  In a trial on the log's last quarter, a spec flagged %s of %s held-out keys, and caught %.0f%% of planted faults.\n",
		readable.Number(t.Flagged), readable.Number(t.HeldOut), 100*t.Caught)
	switch r.Deadlines {
	case Guessed:
		fmt.Fprintln(w, "  The log's times could not be read, so the timeout is a guess, and check cannot apply it.")
	case Idle:
		fmt.Fprintln(w, "  warning: nothing can time out, since a key may end after any of its events. Tell failures from successes, and require a last step.")
	case Measured:
	}
	if len(r.LeftOut) > 0 {
		fmt.Fprintf(w, "\n%s\n", style.Bold("The commonest lines that have the key and are left out:"))
	}
	for _, kind := range r.LeftOut[:min(len(r.LeftOut), shownKinds)] {
		fmt.Fprintf(w, "  %s  # %s\n", readable.Safe(kind.Event), readable.Count(kind.Lines, "line"))
	}
	WriteTrials(w, "Other keys that were considered (choose one with --key, or learn each protocol with --all):", r.Others)
	if len(r.SetAside) > 0 {
		keys := readable.Count(len(r.SetAside), "key")
		fmt.Fprintf(w, "\n%s\n", style.Bold("Set aside as faults: "+keys+". If the log has no faults, learn again with --healthy."))
	}
	for _, v := range r.SetAside[:min(len(r.SetAside), shown)] {
		fmt.Fprintf(w, "  %s: %s\n", readable.Place(v.Source, v.Line), v.Reason)
	}
	if len(r.SetAside) > shown {
		fmt.Fprintf(w, "  and %s more, which riffle check lists\n", readable.Number(len(r.SetAside)-shown))
	}
	fmt.Fprintln(w, "\nThe spec's tests have lines from your log, so mind what is in them before you share it.")
}

// WriteTrials lists keys under a heading, unless there are none.
func WriteTrials(w io.Writer, heading string, trials []Trial) {
	if len(trials) > 0 {
		fmt.Fprintf(w, "\n%s\n", terminal.StyleOf(w).Bold(heading))
	}
	for _, t := range trials {
		name := t.Key
		outcome := t.Fault
		if t.Pattern != "" {
			name = quoted(t.Pattern)
		}
		if outcome == "" {
			outcome = fmt.Sprintf("%s in %.0f%% of the lines; flagged %d of %d, and caught %.0f%%",
				readable.Count(t.Events, "event"), 100*t.Coverage, t.Flagged, t.HeldOut, 100*t.Caught)
		}
		fmt.Fprintf(w, "  %s: %s\n", readable.Safe(name), readable.Safe(outcome))
	}
}
