package otlp

import (
	"strings"
	"testing"

	"riffle/sources"
)

func TestASendersNameHas100BytesOfEachAttribute(t *testing.T) {
	fits := strings.Repeat("x", 100)
	for value, want := range map[string]string{
		fits:                              fits,
		fits + strings.Repeat("y", 1<<20): fits,
		fits[1:] + "é":                    fits[1:] + "?",
	} {
		var resource []sources.Field
		for _, name := range []string{"service.name", "host.name", "process.pid"} {
			resource = append(resource, sources.Field{Name: name, Value: []byte(value)})
		}
		if got := identityOf(resource); got != (identity{service: want, instance: want + "[" + want + "]"}) {
			t.Errorf("with %d bytes: got %.300q", len(value), got)
		}
	}
}
