package learn

import (
	"fmt"
	"io"

	"riffle/daemon/internal/text/readable"
	"riffle/daemon/internal/text/terminal"
)

// Report says what the spec rests on.
func (r *Result) Report(w io.Writer) {
	const shown = 10
	style := terminal.StyleOf(w)
	t := r.Chosen
	sampled := ""
	if r.Thinning > 1 {
		sampled = fmt.Sprintf(", which is 1 key in %d", r.Thinning)
	}
	fmt.Fprintf(w, "\n%s\n", style.Bold(fmt.Sprintf("Learnt from %s: the key is %s, with %s%s.",
		readable.Count(r.Lines, "line"), readable.Safe(t.Key), readable.Count(r.Keys, "value"), sampled)))
	fmt.Fprintf(w, "  In a trial, a spec flagged %s of %s held-out keys, and caught %.0f%% of planted faults.\n",
		readable.Number(t.Flagged), readable.Number(t.HeldOut), 100*t.Caught)
	if !r.IsDated {
		fmt.Fprintln(w, "  The log's times could not be read, so the timeout is a guess, and check cannot apply it.")
	}
	WriteTrials(w, "Other keys that were considered (choose one with --key):", r.Others)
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
