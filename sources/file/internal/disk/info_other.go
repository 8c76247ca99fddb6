//go:build !unix

package disk

import (
	"errors"
	"io/fs"
)

// CanFollow is false, since without inodes a renamed file cannot be told from a new one.
const CanFollow = false

func fromInfo(fs.FileInfo, error) (Status, error) { return Status{}, errors.ErrUnsupported }
