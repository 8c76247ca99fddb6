//go:build !unix

package file

import (
	"errors"
	"io/fs"
)

// Without inodes a renamed file cannot be told from a new one.
const canFollow = false

func fromInfo(fs.FileInfo, error) (status, error) { return status{}, errors.ErrUnsupported }
