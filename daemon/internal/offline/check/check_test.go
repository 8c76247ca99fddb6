package check

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"riffle/daemon/violation"
	"riffle/spec"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// However the lines are dealt into logs, and whatever the cores, the verdicts are those of the one log.
func TestMergeAndCores(t *testing.T) {
	s, err := spec.Parse("abc", []byte("prefix: 'k=(?P<k>\\d+) '\nkey: k\nevents: {a: a, b: b, c: c}\nexpect: (a || b) c\ntimeout: 30s"))
	if err != nil {
		t.Fatal(err)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var want []string
	for _, run := range []struct{ logs, cores int }{{1, 1}, {1, 8}, {2, 2}, {7, 8}, {300, 1}} {
		lines, dealer := rand.New(rand.NewPCG(1, 1)), rand.New(rand.NewPCG(2, 2))
		texts := make([]strings.Builder, run.logs)
		for i := range 30_000 {
			at := time.Unix(1e9, 0).Add(time.Duration(i) * 10 * time.Millisecond)
			fmt.Fprintf(&texts[dealer.IntN(run.logs)], "%s k=%d %c\n", at.UTC().Format(time.RFC3339Nano), lines.IntN(2000), "abcx"[lines.IntN(4)])
		}
		var got []string
		job := Job{Specs: []*spec.Spec{s}, Report: func(v *violation.Violation) { got = append(got, fmt.Sprint(v.Kind, v.At, v.Text, len(v.Trace))) }}
		for i := range texts {
			job.Logs = append(job.Logs, Log{Name: fmt.Sprint(i), Reader: strings.NewReader(texts[i].String())})
		}
		runtime.GOMAXPROCS(run.cores)
		if result := Run(t.Context(), job); len(result.Errors)+len(result.Notices) > 0 || result.Lines != 30_000 {
			t.Fatalf("%+v: %+v", run, result)
		}
		if want == nil {
			want = got
		}
		if len(got) == 0 || !slices.Equal(got, want) {
			t.Errorf("%+v: %d violations, which are not the %d of one log", run, len(got), len(want))
		}
	}
}

func TestDistinct(t *testing.T) {
	for _, keys := range []uint64{0, 1, exactKeys - 1, 3_000_000} {
		var d distinct
		for i := range 2 * keys {
			d.add(fmt.Append(nil, i%keys))
		}
		if n, exact := d.count(); exact != (keys < exactKeys) || exact && n != keys || max(n, keys)-min(n, keys) > keys/100 {
			t.Errorf("%d keys are counted as %d, exactly: %t", keys, n, exact)
		}
	}
}
