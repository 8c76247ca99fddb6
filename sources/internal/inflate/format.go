package inflate

import (
	"bufio"
	"strings"
)

// MagicBytes is how much of a file's start Format needs.
const MagicBytes = 10

// magics gives the format of a file that begins with the key. No key begins another.
var magics = listMagics()

func listMagics() map[string]string {
	list := map[string]string{
		"\x1f\x8b":         "gzip",
		"\x28\xb5\x2f\xfd": "zstd",
		"\x50\x2a\x4d\x18": "zstd", // pzstd begins with a frame that is to be skipped
		"\xfd7zXZ\x00":     "xz",
		"\x04\x22\x4d\x18": "lz4",
		fileHeader:         "zip",
		directoryEnd:       "zip", // of no files
	}
	// Text may begin with "BZh", so the mark of the first block, or of the end, must follow.
	for _, level := range "123456789" {
		list["BZh"+string(level)+"1AY&SY"] = "bzip2"
		list["BZh"+string(level)+"\x17\x72\x45\x38\x50\x90"] = "bzip2"
	}
	return list
}

// Format names the compression of a file that begins with start, or is "".
func Format(start []byte) string {
	for size := range min(len(start), MagicBytes) {
		if format, ok := magics[string(start[:size+1])]; ok {
			return format
		}
	}
	return ""
}

// peekFormat is Format for a stream. It waits for another byte only while that
// could complete a magic, so a short first line on a pipe is not held back.
func peekFormat(r *bufio.Reader) string {
	for size := 1; ; size++ {
		start, err := r.Peek(size)
		format := Format(start)
		if format != "" || err != nil || !beginsMagic(string(start)) {
			return format
		}
	}
}

func beginsMagic(start string) bool {
	for magic := range magics {
		if strings.HasPrefix(magic, start) {
			return true
		}
	}
	return false
}
