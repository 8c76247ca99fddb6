//go:build linux

package file

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"riffle/sources/sourcetest"
)

func TestRenamesBehindFUSE(t *testing.T) {
	t.Parallel()
	for _, side := range []string{"disk", "mount"} {
		for _, cache := range []string{"0", "60"} {
			t.Run(side+" cached for "+cache, func(t *testing.T) {
				f := newFolder(t, "mount/app.log")
				disk, mount := filepath.Join(f.dir, "disk"), filepath.Join(f.dir, "mount")
				f.must(os.MkdirAll(disk, 0o700))
				f.must(os.MkdirAll(mount, 0o700))
				options := "attr_timeout=" + cache + ",entry_timeout=" + cache
				bindfs := exec.CommandContext(t.Context(), sourcetest.Need(t, "bindfs"), "--no-allow-other", "-o", options, disk, mount)
				if said, err := bindfs.CombinedOutput(); err != nil {
					t.Skipf("FUSE cannot be mounted here: %v: %s", err, said)
				}
				defer func() { f.must(exec.CommandContext(t.Context(), "fusermount", "-uz", mount).Run()) }()

				log := side + "/app.log"
				f.write(log, "a\n")
				f.start()
				f.expect("a", 0)
				f.write(log, "b\n")
				f.rename(log, log+".1")
				f.write(log, "c\nd\ne\n")
				f.expect("a b c d e", 0)
				f.rename(log+".1", log+".2")
				f.rename(log, log+".1")
				f.write(log+".1", "f\n")
				f.expect("a b c d e f", 0)
				f.write(log, "g\n")
				f.expect("a b c d e f g", 0)
			})
		}
	}
}
