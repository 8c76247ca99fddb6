//go:build !amd64

package pattern

const hasVectors = false

func runVectors(*straight, []byte, *int) (end int) { panic("only amd64 has vector programs") }
