package stdin

import (
	"os"
	"strings"
	"testing"

	"riffle/sources/sourcetest"
)

func TestReadsToTheEnd(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func(original *os.File) { os.Stdin = original }(os.Stdin)
	os.Stdin = r
	recorder := sourcetest.Start(t, sourcetest.New(t, "stdin", nil), nil)
	if _, err := w.WriteString("a\nb"); err != nil {
		t.Fatal(err)
	}
	recorder.Settle(1)
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	record := recorder.Wait("the end", func(r sourcetest.Record) bool { return r.Ended })
	if got := strings.Join(record.Texts(), " "); got != "a b" || record.Err != nil || len(record.Gaps) > 0 {
		t.Errorf("got %q, the gaps %q and the error %v", got, record.Gaps, record.Err)
	}
}
