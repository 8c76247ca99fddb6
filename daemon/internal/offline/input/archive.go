package input

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"time"

	"riffle/daemon/internal/output/notice"
	"riffle/sources/file"
)

const (
	// maxNesting allows a zip of each host's tar, and stops an archive that holds itself.
	maxNesting = 4
	// maxMembers bounds memory, since all logs are read side by side.
	maxMembers = 10_000

	zipMagic         = "PK\x03\x04"
	tarMagicPosition = 257
)

var (
	errNesting = fmt.Errorf("archives are nested deeper than the limit of %d: unpack it first", maxNesting)
	errMembers = fmt.Errorf("the archives have more than the limit of %d files: unpack them, and name the logs", maxMembers)
)

// add takes a text for a log, or for an archive of them. depth counts the archives that it is in.
func (fs *Files) add(t *text, depth int) error {
	archive, err := fs.asZip(t)
	if err != nil {
		return fmt.Errorf("%s: %w", t.name, err)
	}
	if archive != nil {
		return fs.unpack(t, depth, func(member memberFunc) error { return eachInZip(archive, member) })
	}
	head := t.head()
	switch {
	case isTar(head):
		return fs.unpack(t, depth, func(member memberFunc) error { return eachInTar(t.content(), member) })
	case isBinary(head):
		fs.Board.Add(notice.Subject{Reason: notice.Binary}, 1, t.name)
		return nil
	}
	if t.stored != nil {
		t.fingerprint = bytes.Clone(head[:min(len(head), fingerprintBytes)])
		t.isPacked = depth > 0 || !begins(t.stored, t.fingerprint)
	}
	fs.texts = append(fs.texts, t)
	return nil
}

func begins(r io.ReaderAt, start []byte) bool {
	found := make([]byte, len(start))
	n, _ := r.ReadAt(found, 0)
	return bytes.Equal(found[:n], start)
}

func isTar(head []byte) bool {
	magic := head[min(len(head), tarMagicPosition):]
	return bytes.HasPrefix(magic, []byte("ustar\x00")) || bytes.HasPrefix(magic, []byte("ustar  \x00"))
}

// asZip returns nil unless t is a zip of several files. That of one is a compressed log like any other.
func (fs *Files) asZip(t *text) (*zip.Reader, error) {
	if t.stored == nil {
		start := make([]byte, 512)
		n, err := t.pipe.Read(start)
		rest := t.pipe
		if err != nil {
			rest = failure{err}
		}
		t.pipe = io.MultiReader(bytes.NewReader(start[:n]), rest)
		if !bytes.HasPrefix(start, []byte(zipMagic)) {
			return nil, nil
		}
		// A zip lists its files at its end.
		if t.stored, err = fs.spool.store(t.pipe); err != nil {
			return nil, err
		}
	}
	if !begins(t.stored, []byte(zipMagic)) {
		return nil, nil
	}
	// A damaged zip is read as a stream, as far as it goes, and that reports the damage.
	archive, _ := zip.NewReader(t.stored, t.stored.Size())
	if archive == nil {
		return nil, nil
	}
	archive.File = slices.DeleteFunc(archive.File, func(f *zip.File) bool { return !f.Mode().IsRegular() })
	if len(archive.File) < 2 {
		return nil, nil
	}
	return archive, nil
}

type memberFunc func(name string, written time.Time, content io.Reader) error

// unpack decompresses one member at a time, so that only one decoder takes memory. A member's name is only ever shown.
func (fs *Files) unpack(archive *text, depth int, each func(memberFunc) error) error {
	if depth == maxNesting {
		return fmt.Errorf("%s: %w", archive.name, errNesting)
	}
	var names []string
	members := map[string][]*text{} // a tar may have a name twice
	err := each(func(name string, written time.Time, content io.Reader) error {
		if fs.members++; fs.members > maxMembers {
			return errMembers
		}
		stored, err := fs.storeMember(content)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		name = archive.name + path.Clean("/"+name)
		if members[name] == nil {
			names = append(names, name)
		}
		members[name] = append(members[name], &text{name: name, written: cmp.Or(written, archive.written), stored: stored})
		return nil
	})
	if err != nil {
		return fmt.Errorf("%s could not be unpacked: %w", archive.name, err)
	}
	slices.Sort(names)
	file.OldestFirst(names)
	for _, name := range names {
		for _, member := range members[name] {
			if err := fs.add(member, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// storeMember leaves a zip as it is, since that may hold several files.
func (fs *Files) storeMember(content io.Reader) (*io.SectionReader, error) {
	buffered := bufio.NewReader(content)
	if start, _ := buffered.Peek(len(zipMagic)); string(start) == zipMagic {
		return fs.spool.store(buffered)
	}
	return fs.spool.store(&inflater{packed: buffered})
}

func eachInTar(r io.Reader, member memberFunc) error {
	archive := tar.NewReader(r)
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			_, err = io.Copy(io.Discard, r) // the compression's checksum comes last
			return err
		}
		if err != nil {
			return err
		}
		if header.Typeflag != tar.TypeReg && header.Typeflag != tar.TypeGNUSparse {
			continue
		}
		if err := member(header.Name, header.ModTime, archive); err != nil {
			return err
		}
	}
}

func eachInZip(archive *zip.Reader, member memberFunc) error {
	for _, f := range archive.File {
		const encrypted = 1
		if f.Flags&encrypted != 0 {
			return fmt.Errorf("%s has a password: unpack it first", f.Name)
		}
		content, err := f.Open()
		if err != nil {
			return fmt.Errorf("%s: %w", f.Name, err)
		}
		if err := errors.Join(member(f.Name, f.Modified, content), content.Close()); err != nil {
			return err
		}
	}
	return nil
}
