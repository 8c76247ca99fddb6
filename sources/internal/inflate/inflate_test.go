package inflate

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"riffle/sources/sourcetest"
)

// sample has signatures in it, which must not end a stored entry.
func sample() []byte {
	text := []byte(dataDescriptor + directoryHeader + "\n")
	for i := range 150 {
		text = fmt.Appendf(text, "id=%d PK opened\n", i*i*7919)
	}
	return text
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// made returns the output of a script that finds the sample in logs/app.log.
func made(t *testing.T, script string) []byte {
	sourcetest.Need(t, strings.Fields(script)[0])
	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "logs"), 0o700))
	must(t, os.WriteFile(filepath.Join(dir, "logs", "app.log"), sample(), 0o600))
	command := exec.Command("sh", "-c", script)
	command.Dir = dir
	output, err := command.Output()
	must(t, err)
	return output
}

// zipped writes as logback does, with a descriptor after each entry.
func zipped(t testing.TB, method uint16, names ...string) []byte {
	var archive bytes.Buffer
	w := zip.NewWriter(&archive)
	for _, name := range names {
		entry, err := w.CreateHeader(&zip.FileHeader{Name: name, Method: method})
		must(t, err)
		_, err = entry.Write(sample())
		must(t, err)
	}
	must(t, w.Close())
	return archive.Bytes()
}

func content(r io.Reader) ([]byte, error) {
	opened, err := Open(r)
	if err != nil {
		return nil, err
	}
	defer opened.Close()
	return io.ReadAll(opened)
}

// checkArchive reads the archive whole, a byte at a time, and cut at every length.
func checkArchive(t *testing.T, archive []byte) {
	want := sample()
	for _, r := range []io.Reader{bytes.NewReader(archive), iotest.OneByteReader(bytes.NewReader(archive))} {
		got, err := content(r)
		if err != nil || !bytes.Equal(got, want) {
			t.Fatalf("got %d of %d bytes, and %v", len(got), len(want), err)
		}
	}
	for size := MagicBytes; size < len(archive); size++ {
		got, err := content(bytes.NewReader(archive[:size]))
		if !errors.Is(err, io.ErrUnexpectedEOF) || !bytes.HasPrefix(want, got) {
			t.Fatalf("%d of %d bytes give %.40q, and %v", size, len(archive), got, err)
		}
	}
}

func TestRealPrograms(t *testing.T) {
	for _, script := range []string{
		"gzip <logs/app.log",
		"xz -0 <logs/app.log",
		"xz -0 -T2 --block-size=1000 --check=sha256 <logs/app.log",
		"bzip2 -1 <logs/app.log",
		"zip -q a.zip logs/app.log && cat a.zip",
		"zip -q -0 a.zip logs/app.log && cat a.zip",
		"zip -q -r a.zip logs && cat a.zip",
		"zip -q -fz a.zip logs/app.log && cat a.zip",
		"zip -q -0 -fz a.zip logs/app.log && cat a.zip",
		"zip -q - logs/app.log | cat",
		"zip -q -0 - logs/app.log | cat",
		"zip -q - - <logs/app.log | cat",
	} {
		t.Run(script, func(t *testing.T) { checkArchive(t, made(t, script)) })
	}
}

func TestDescriptors(t *testing.T) {
	for _, method := range []uint16{zip.Store, zip.Deflate} {
		archive := zipped(t, method, "app.log")
		checkArchive(t, archive)
		signature := bytes.LastIndex(archive, []byte(dataDescriptor))
		checkArchive(t, append(archive[:signature], archive[signature+signatureBytes:]...))
	}
}

func TestJoinedAndEmptyStreams(t *testing.T) {
	for _, program := range []string{"xz", "bzip2"} {
		got, err := content(bytes.NewReader(made(t, fmt.Sprintf("%s </dev/null; %[1]s <logs/app.log; %[1]s <logs/app.log", program))))
		if err != nil || !bytes.Equal(got, bytes.Repeat(sample(), 2)) {
			t.Errorf("%s gives %d bytes, and %v", program, len(got), err)
		}
	}
}

func TestRefusals(t *testing.T) {
	damaged := made(t, "zip -q -0 a.zip logs/app.log && cat a.zip")
	damaged[len(damaged)/2]++
	for name, c := range map[string]struct {
		archive []byte
		want    error
	}{
		"two files":   {zipped(t, zip.Deflate, "a", "b"), errSeveralFiles},
		"two stored":  {zipped(t, zip.Store, "a", "b"), errSeveralFiles},
		"damage":      {damaged, errDamagedZip},
		"a password":  {made(t, "zip -q -P secret - logs/app.log"), ErrFormat},
		"lz4":         {[]byte("\x04\x22\x4d\x18rest"), ErrFormat},
		"xz window":   {made(t, "xz --lzma2=dict=192MiB,mf=hc3 <logs/app.log"), errWindow},
		"zstd window": {[]byte("\x28\xb5\x2f\xfd\x00\x90\x01\x00\x00"), errWindow},
	} {
		_, err := content(bytes.NewReader(c.archive))
		if !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

// The pipe stays open, so Open would never return if it waited for more.
func TestTextIsKnownAtOnce(t *testing.T) {
	for _, text := range []string{"P\n", "PK\n", "PKI renewed\n", "BZh\n", "BZh9 is a name\n", "(\n"} {
		r, w := io.Pipe()
		go func() { _, _ = io.WriteString(w, text) }()
		opened, err := Open(r)
		must(t, err)
		got, err := take(opened, len(text))
		if err != nil || string(got) != text {
			t.Errorf("%q gives %q, and %v", text, got, err)
		}
	}
}

func FuzzZip(f *testing.F) {
	f.Add(zipped(f, zip.Store, "a"))
	f.Add(zipped(f, zip.Deflate, "a", "b"))
	f.Fuzz(func(_ *testing.T, archive []byte) {
		_, _ = content(bytes.NewReader(archive)) // it must neither panic nor hang
	})
}
