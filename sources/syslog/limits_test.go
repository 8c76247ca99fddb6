package syslog

import (
	"fmt"
	"strings"
	"testing"
)

func TestAHeadersPartsAreBounded(t *testing.T) {
	for _, c := range []struct {
		frame string
		limit int
	}{
		{"<14>Mar  1 10:00:00 %s app[7]: text", 255},
		{"<14>Mar  1 10:00:00 web1 %s[7]: text", 512},
		{"<14>Mar  1 10:00:00 web1 app[%s]: text", 128},
		{`<14>1 2026-03-01T10:00:00Z web1 app 7 - [id %s="v"] text`, 256},
	} {
		for _, length := range []int{c.limit, c.limit + 1} {
			part := strings.Repeat("x", length)
			line, fields, _ := parsed(fmt.Sprintf(c.frame, part))
			delete(fields, "message")
			isField := strings.Contains(fmt.Sprint(fields), part)
			if isField != (length == c.limit) || !isField && !strings.Contains(line, part) {
				t.Errorf("%s with %d bytes: got %q and %v", c.frame, length, line, fields)
			}
		}
	}
}
