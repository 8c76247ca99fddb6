//go:build !linux

package output

import "io"

func isJournal(io.Writer) bool { return false }
