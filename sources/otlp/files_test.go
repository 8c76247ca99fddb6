package otlp

import (
	"fmt"
	"slices"
	"testing"
	"time"

	logs "go.opentelemetry.io/proto/otlp/logs/v1"

	"riffle/sources"
	"riffle/sources/sourcetest"
)

// lineOf takes attributes' names and values in turn.
func lineOf(at int64, body string, attributes ...string) *logs.LogRecord {
	record := recordAt(time.Unix(at, 0), body)
	for attribute := range slices.Chunk(attributes, 2) {
		record.Attributes = append(record.Attributes, pair(attribute[0], text(attribute[1])))
	}
	return record
}

func TestEachFileIsALogOfItsOwn(t *testing.T) {
	r := newRig(t, sourcetest.Options{"retry_window": {"0"}})
	r.start(nil)
	pod := service("pod", lineOf(1, "6"))
	pod.Resource.Attributes = append(pod.Resource.Attributes, pair(pathAttribute, text("/pods/0.log")))
	body := marshal(t, pod, service("shop",
		lineOf(9, "1", nameAttribute, "a.log"),
		lineOf(8, "2", nameAttribute, "a.log", pathAttribute, "/old/a.log"),
		lineOf(7, "3"),
		lineOf(6, "4", nameAttribute, "a.log"),
		lineOf(5, "5"),
	))
	r.post(body, 200)
	r.post(body, 200)
	got := map[string]string{}
	for _, line := range r.record().Lines {
		got[line.Stream] += line.Text
	}
	if fmt.Sprint(got) != "map[otlp/pod:/pods/0.log:6 otlp/shop:53 otlp/shop:/old/a.log:2 otlp/shop:a.log:14]" {
		t.Error("got", got)
	}
	r.restart()
	r.post(body, 200)
	r.expect()
}

func TestAReceiptForAWholeSenderStillCoversItsFiles(t *testing.T) {
	body := marshal(t, service("shop", lineOf(2, "left", nameAttribute, "a.log"), lineOf(1, "taken", nameAttribute, "b.log")))
	parsed, err := parse(body, "")
	must(t, err)
	stored := position{active: time.Now(), receipts: []*receipt{{id: parsed.parts[0].id, sent: 1}}}
	r := newRig(t, sourcetest.Options{})
	r.start(&sources.Saved{Positions: map[string][]byte{"otlp/shop": stored.marshal()}})
	r.post(body, 200)
	r.expect("left")
}

func TestAFileIsBehindUntilItsEndOrAPause(t *testing.T) {
	r := newRig(t, sourcetest.Options{"retry_window": {"2s"}})
	r.start(nil)
	turn := func(file string, lines int) {
		r.post(marshal(t, service("shop", slices.Repeat([]*logs.LogRecord{lineOf(1, "x", nameAttribute, file)}, lines)...)), 200)
	}
	expectBehind := func(want int) {
		t.Helper()
		r.Wait(fmt.Sprint(want, " streams to be behind"), func(got sourcetest.Record) bool { return got.Behind == want })
	}
	turn("live.log", 7)
	expectBehind(0)
	turn("a.log", linesInTurn)
	turn("b.log", 2*linesInTurn)
	expectBehind(3) // with the listener's, for files that are not known yet
	turn("a.log", 1)
	expectBehind(2)
	expectBehind(0)
	r.restart()
	expectBehind(4) // the last run need not have known every file
}
