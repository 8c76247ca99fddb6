package pattern

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX2 && cpu.X86.HasBMI1

// runVectors takes the text through s.vectors, and returns where they end or -1.
// The text must have vector room, and groups a place for each that the legs name.
//
//go:noescape
func runVectors(s *straight, text []byte, groups *int) (end int)
