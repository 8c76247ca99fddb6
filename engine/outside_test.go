package engine_test

import (
	"slices"
	"strings"
	"testing"

	"riffle/engine"
)

func withReboot(expect string) engine.Grammar {
	return engine.Grammar{Events: []string{"reboot", "a", "b"}, Outside: []string{"reboot"}, Expect: expect}
}

func TestOutsideEventsCannotBeNamed(t *testing.T) {
	defined := withReboot("a")
	defined.Define = map[string]string{"d": "b reboot"}
	for _, g := range []engine.Grammar{withReboot("a reboot"), withReboot("except(reboot)"), defined} {
		_, err := engine.Compile(g)
		if err == nil || !strings.Contains(err.Error(), `"reboot" has ends or forbidden`) {
			t.Errorf("%+v: got %v", g, err)
		}
	}
}

func TestOutsideEventsAreLeftOut(t *testing.T) {
	short, err := engine.Compile(withReboot("any except(a)"))
	if err != nil {
		t.Fatal(err)
	}
	long, err := engine.Compile(withReboot("(a | b) b"))
	if err != nil {
		t.Fatal(err)
	}
	if short.Digest() != long.Digest() {
		t.Error("any or except includes the event")
	}
	a := short.Analyse()
	if len(a.Forbidden) > 0 || slices.Contains(slices.Concat(a.Unexpected...), "reboot") {
		t.Errorf("the analysis names the event: %+v", a)
	}
}
