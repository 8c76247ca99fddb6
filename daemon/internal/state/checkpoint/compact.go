package checkpoint

import (
	"errors"
	"os"

	"go.etcd.io/bbolt"
)

const (
	// growthBytes is how far the file grows beyond what it needs. bbolt's own 16 MiB would dwarf most states.
	growthBytes = 1 << 20
	// leastWaste is not worth a copy.
	leastWaste = 8 << 20
	// The file is copied once its values take less than one part in wasteFactor. So each copy
	// costs less than half of what was written, and then deleted, since the last.
	wasteFactor = 3
	// copyBytes is how much of the copy is in memory at once.
	copyBytes = 4 << 20
)

// compactIfWasteful gives space back, which bbolt never does. A failure, as on a full disk,
// leaves the file as it was, and the next attempt waits until the values have halved.
func (d *Dir) compactIfWasteful() {
	size, used := d.usage()
	if size < wasteFactor*used+leastWaste || d.failedAt > 0 && used > d.failedAt/2 {
		return
	}
	d.failedAt = 0
	err := d.compact()
	if err == nil {
		return
	}
	d.failedAt = used
	if d.Warn != nil {
		d.Warn(err)
	}
}

// usage returns the bytes of the pages that have ever been used, and of those that are now.
func (d *Dir) usage() (size, used int) {
	_ = d.db.View(func(tx *bbolt.Tx) error { // it fails only on a closed database
		size = int(tx.Size())
		dropPages(tx)
		return nil
	})
	return size, size - d.db.Stats().FreeAlloc
}

// compact replaces the file with a copy. Both have the same values, so a crash may leave either in place.
func (d *Dir) compact() error {
	temporary := d.temporaryPath()
	defer os.Remove(temporary) // unless it has been renamed
	if err := d.copyTo(temporary); err != nil {
		return err
	}
	// Not every system can replace a file that is open. The next commit opens it again.
	err := d.db.Close()
	d.db = nil
	if err != nil {
		return err
	}
	return d.install(temporary)
}

func (d *Dir) copyTo(path string) error {
	_ = os.Remove(path) // from a crash, if it is there
	db, err := createEmpty(path)
	if err != nil {
		return err
	}
	db.NoSync = true // until the end, for nothing depends on the copy before that
	err = d.db.View(func(tx *bbolt.Tx) error { return copyValues(tx, db) })
	return errors.Join(err, db.Sync(), db.Close())
}

// copyValues verifies what it copies, or damage would get a sound checksum.
func copyValues(from *bbolt.Tx, to *bbolt.DB) error {
	values, err := verified(from)
	if err != nil {
		return err
	}
	var changes Changes
	size := 0
	for _, key := range values.Keys("") {
		value := values.Get(key)
		changes.Put(key, value)
		size += len(value)
		if size < copyBytes {
			continue
		}
		if err := apply(to, changes); err != nil {
			return err
		}
		changes = nil
		size = 0
	}
	return apply(to, changes)
}
