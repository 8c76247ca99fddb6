//go:build !amd64

package split

const hasVectors = false

func findLineEnds(*[chunkBytes]byte, *lineEnds) (count int, isPlain bool) {
	panic("only amd64 splits by chunks")
}
