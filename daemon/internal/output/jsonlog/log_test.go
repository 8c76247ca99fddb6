package jsonlog

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"
	"time"

	"riffle/daemon/internal/output/alert"
	"riffle/daemon/violation"
)

func TestALineHasAllFieldsAndNoControlCharacter(t *testing.T) {
	want := alert.Trial(time.Now()).Violation
	want.Text = "\x1b\x7f\u009b £" + strings.Repeat("x", 10_000)
	var out bytes.Buffer
	log := NewLog(&out)
	log.Write(&want)
	err := log.Flush()
	if err != nil {
		t.Fatal(err)
	}
	var got violation.Violation
	if json.Unmarshal(out.Bytes(), &got) != nil || !reflect.DeepEqual(got, want) || bytes.ContainsAny(out.Bytes(), "\x1b\x7f\u009b") {
		t.Errorf("the line is %.500q", out.String())
	}
}
