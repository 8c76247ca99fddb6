// Package shortcuttest repeats tests with shortcuts turned off.
package shortcuttest

import (
	"bytes"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"riffle/daemon/internal/pipeline/shortcut"
)

// Repeat runs the test binary again with args, once without each shortcut and once without them all.
func Repeat(t *testing.T, args ...string) {
	if os.Getenv("RIFFLE_WITHOUT") != "" {
		t.Skip("this is one of the repetitions")
	}
	binary, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	all := strings.Join(shortcut.Names, " ")
	for _, without := range append(slices.Clone(shortcut.Names), all) {
		t.Run(without, func(t *testing.T) {
			t.Parallel()
			command := exec.CommandContext(t.Context(), binary, append([]string{"-test.v"}, args...)...)
			command.Env = append(os.Environ(), "RIFFLE_WITHOUT="+without)
			output, err := command.CombinedOutput()
			if err != nil || !bytes.Contains(output, []byte("--- PASS")) {
				t.Errorf("with RIFFLE_WITHOUT=%q: %v\n%s", without, err, output)
			}
		})
	}
}
