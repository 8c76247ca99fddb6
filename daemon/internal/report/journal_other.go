//go:build !linux

package report

import "io"

func isJournal(io.Writer) bool { return false }
