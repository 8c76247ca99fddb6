package split

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasPOPCNT

// findLineEnds writes the offset of each line feed in a chunk. A plain chunk has no NUL, escape or carriage return.
//
//go:noescape
func findLineEnds(chunk *[chunkBytes]byte, ends *lineEnds) (count int, isPlain bool)
