//go:build !linux

package jsonlog

import "io"

func isJournal(io.Writer) bool { return false }
