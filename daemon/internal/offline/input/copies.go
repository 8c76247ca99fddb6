package input

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
)

// fingerprintBytes is more than two different logs have in common if one of them has nothing else.
const fingerprintBytes = 1 << 10

// dropCopies leaves out each text of which another has every byte, from the start.
func (fs *Files) dropCopies() {
	sorted := slices.DeleteFunc(slices.Clone(fs.texts), func(t *text) bool { return len(t.fingerprint) == 0 })
	// In the order of their content, a text is followed by those that begin with it.
	// Of equal ones the last is kept, which is a plain one, and the first that was named.
	slices.Reverse(sorted)
	slices.SortStableFunc(sorted, func(a, b *text) int {
		order, _ := compare(a, b)
		return cmp.Or(order, cmp.Compare(a.plainness(), b.plainness()))
	})
	copies := map[*text]bool{}
	for i, t := range sorted {
		if whole := t.originalAmong(sorted[i+1:]); whole != nil {
			copies[t] = true
			fs.note("%q is left out, since all of it is in %q too", t.name, whole.name)
		}
	}
	fs.texts = slices.DeleteFunc(fs.texts, func(t *text) bool { return copies[t] })
}

func (t *text) plainness() int {
	if t.isPacked {
		return 0
	}
	return 1
}

func (t *text) originalAmong(following []*text) *text {
	for _, other := range following {
		if _, isPrefix := compare(t, other); !isPrefix {
			break
		}
		// Two programs may both have written only "starting", so a short text needs a name that fits too.
		if len(t.fingerprint) == fingerprintBytes || isNamedAfter(t, other) || isNamedAfter(other, t) {
			return other
		}
	}
	return nil
}

// isNamedAfter is true of app.log.1 and app.log, and of old/app.log.gz and app.log, but not of web1/app.log and web2/app.log.
func isNamedAfter(t, original *text) bool {
	directory, name := filepath.Split(t.name)
	originalDirectory, originalName := filepath.Split(original.name)
	return strings.HasPrefix(name, originalName) && (directory == originalDirectory || t.isPacked != original.isPacked)
}

// compare orders two contents, and says whether b begins with all of a. A content
// ends where it cannot be read, as a copy does that is still being compressed.
func compare(a, b *text) (order int, isPrefix bool) {
	if len(a.fingerprint) < fingerprintBytes || !bytes.Equal(a.fingerprint, b.fingerprint) {
		return bytes.Compare(a.fingerprint, b.fingerprint), bytes.HasPrefix(b.fingerprint, a.fingerprint)
	}
	contentA, contentB := a.content(), b.content()
	blockA, blockB := make([]byte, headBytes), make([]byte, headBytes)
	for {
		sizeA, errA := io.ReadFull(contentA, blockA)
		sizeB, _ := io.ReadFull(contentB, blockB)
		order = bytes.Compare(blockA[:sizeA], blockB[:sizeB])
		if order != 0 || errA != nil {
			// After damage, as against an early end, a may have more than could be compared.
			hasEnded := errors.Is(errA, io.EOF) || errors.Is(errA, io.ErrUnexpectedEOF)
			return order, hasEnded && bytes.HasPrefix(blockB[:sizeB], blockA[:sizeA])
		}
	}
}
