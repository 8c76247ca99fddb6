package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"riffle/daemon/internal/pipeline/memory"
)

func TestMaxMemory(t *testing.T) {
	for text, c := range map[string]struct {
		want    memory.Limit
		mistake string
	}{
		"512MiB":    {want: 512 << 20},
		"1.5 GB":    {want: 1_500_000_000},
		"100000000": {want: 100_000_000},
		"512":       {mistake: "at least 64MiB"},
		"512M":      {mistake: "such as 512MiB"},
		"-1GiB":     {mistake: "such as 512MiB"},
	} {
		path := filepath.Join(t.TempDir(), "riffle.yaml")
		if err := os.WriteFile(path, []byte("specs: [pack:sshd]\nmax_memory: "+text), 0o600); err != nil {
			t.Fatal(err)
		}
		got, err := Load(path)
		if got.MaxMemory != c.want || (err == nil) != (c.mistake == "") || err != nil && !strings.Contains(err.Error(), c.mistake) {
			t.Errorf("%s: got %d and %v", text, got.MaxMemory, err)
		}
	}
}
