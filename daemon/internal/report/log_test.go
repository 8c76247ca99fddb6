package report

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/zap"

	"riffle/daemon/internal/alert"
	"riffle/daemon/internal/notice"
	"riffle/daemon/violation"
)

// disk takes as many bytes as it has room for.
type disk struct {
	bytes.Buffer
	room int
}

func (d *disk) Write(data []byte) (int, error) {
	n, _ := d.Buffer.Write(data[:min(len(data), d.room)])
	d.room -= n
	if n < len(data) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func TestLogHasAllFieldsAndOutlastsAFullDisk(t *testing.T) {
	want, out, board := alert.Trial(time.Now()).Violation, &disk{room: 100}, notice.NewBoard(zap.NewNop())
	want.Text = "\x1b\x7f\u009b" + strings.Repeat("x", 10_000)
	log, written := NewLog(out, board), 2*maxUnwritten/len(want.Text)
	for range written {
		log.Write(&want)
	}
	if log.Flush() == nil {
		t.Fatal("no error on a full disk")
	}
	out.room = 2 * maxUnwritten
	if log.Flush() != nil {
		t.Fatal("an error once there is room")
	}
	kept := 0
	for line := range strings.Lines(out.String()) {
		var got violation.Violation
		kept++
		if json.Unmarshal([]byte(line), &got) != nil || !reflect.DeepEqual(got, want) || strings.ContainsAny(line, "\x1b\x7f\u009b") {
			t.Fatalf("line %d is %.500q", kept, line)
		}
	}
	if lost := int(board.Entries()[0].Count); kept+lost != written || kept < written/3 {
		t.Errorf("of %d, %d were kept and %d counted as lost", written, kept, lost)
	}
}
