//go:build !linux

package file

import "os"

func statPath(path string) (status, error) { return fromInfo(os.Stat(path)) }
func statFile(f *os.File) (status, error)  { return fromInfo(f.Stat()) }
