package input

import (
	"bytes"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// wideEncodings are in the order in which they are tried, since a mark of UTF-32 begins with one of UTF-16.
var wideEncodings = []struct {
	encoding.Encoding
	mark string
}{
	{utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "\xff\xfe\x00\x00"},
	{utf32.UTF32(utf32.BigEndian, utf32.UseBOM), "\x00\x00\xfe\xff"},
	{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "\xff\xfe"},
	{unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "\xfe\xff"},
}

// wideEncodingOf returns nil for a text that is neither UTF-16 nor UTF-32.
func wideEncodingOf(head []byte) encoding.Encoding {
	for _, e := range wideEncodings {
		if bytes.HasPrefix(head, []byte(e.mark)) {
			return e.Encoding
		}
	}
	if bytes.IndexByte(head, 0) < 0 {
		return nil
	}
	for _, e := range wideEncodings {
		if decoded, err := e.NewDecoder().Bytes(head); err == nil && looksLikeLog(string(decoded)) {
			return e.Encoding
		}
	}
	return nil
}

// looksLikeLog relies on times and ids being ASCII in any language. Decoded wrongly, a text has next to none, or many NULs.
func looksLikeLog(decoded string) bool {
	var all, ascii, controls int
	for _, r := range decoded {
		all++
		switch {
		case isControl(r):
			controls++
		case r < 0x80:
			ascii++
		}
	}
	const fewest = 4 // one NUL beside a letter makes one by chance
	return ascii >= fewest && ascii*5 > all && controls*100 < all
}

// isControl leaves out the controls that programs write to terminals.
func isControl(r rune) bool { return r < ' ' && !strings.ContainsRune("\a\b\t\n\v\f\r\x1b", r) }

func decode(r io.Reader, e encoding.Encoding) io.Reader {
	if e == nil {
		return r
	}
	return e.NewDecoder().Reader(r)
}

// isBinary asks for many controls of several kinds. Logs have some too: a run of NULs
// after a crash, one after each line, or one kind between all fields, as in FIX.
func isBinary(head []byte) bool {
	var size, controls int
	kinds := map[byte]bool{}
	for i, c := range head {
		if c == 0 && i > 0 && head[i-1] == 0 {
			continue
		}
		size++
		if isControl(rune(c)) {
			controls++
			kinds[c] = true
		}
	}
	return len(kinds) >= 3 && controls*20 > size && wideEncodingOf(head) == nil
}
