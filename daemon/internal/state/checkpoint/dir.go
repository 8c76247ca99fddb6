package checkpoint

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/gofrs/flock"
	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// FileName is the database in a state directory.
const FileName = "state.db"

// Each value has a bucket of its own within values, because bbolt rewrites a
// whole leaf when one of its values changes, and some values are megabytes.
var (
	metaBucket, valuesBucket = []byte("meta"), []byte("values")
	versionKey, countKey     = []byte("version"), []byte("count")
	dataKey, sumKey          = []byte("data"), []byte("crc32c")
	castagnoli               = crc32.MakeTable(crc32.Castagnoli)
)

// Dir is an open state directory. It is not safe for concurrent use.
type Dir struct {
	// Warn, if not nil, hears why space could not be given back.
	Warn func(error)

	path string
	lock *flock.Flock
	// db is nil between a compaction and the next commit.
	db *bbolt.DB
	// failedAt is how many bytes were in use when compacting last failed, or zero.
	failedAt int
}

// Open locks a directory, making it if need be, and gives load what is stored.
// Nothing stored is changed unless load succeeds.
func Open(dir string, load func(Reader) error) (*Dir, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the state directory: %w", err)
	}
	d := &Dir{path: filepath.Join(dir, FileName), lock: flock.New(filepath.Join(dir, "lock"))}
	isLocked, err := d.lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("cannot lock the state directory: %w", err)
	}
	if !isLocked {
		return nil, fmt.Errorf("the state directory %s is in use by another riffle: "+
			"stop that one, or give this one a directory of its own", dir)
	}
	if err := d.open(load); err != nil {
		return nil, errors.Join(err, d.lock.Unlock())
	}
	return d, nil
}

func (d *Dir) open(load func(Reader) error) error {
	if _, err := os.Stat(d.path); errors.Is(err, fs.ErrNotExist) {
		if err := d.create(); err != nil {
			return fmt.Errorf("cannot create %s: %w", d.path, err)
		}
	}
	var newer newerError
	err := d.read(load)
	switch {
	case errors.As(err, &newer):
		return fmt.Errorf("%s was written by a newer Riffle (format %d, and this release reads up to %d), and is left as it is: "+
			"run the newer release, or move the file away to start afresh", d.path, newer, Version)
	case errors.Is(err, fs.ErrPermission):
		return err
	case err != nil:
		return fmt.Errorf("%s cannot be used, and is left as it is (%w): restore it from a backup, "+
			"or move it away to start afresh, which forgets all positions and pending keys", d.path, err)
	}
	_ = os.Remove(d.temporaryPath()) // from a crash, if it is there
	return d.openForWriting()
}

func (d *Dir) openForWriting() (err error) {
	d.db, err = bbolt.Open(d.path, 0o600, &bbolt.Options{Timeout: time.Second, FreelistType: bbolt.FreelistMapType})
	if err != nil {
		return err
	}
	d.db.AllocSize = growthBytes
	return nil
}

func (d *Dir) temporaryPath() string { return d.path + ".new" }

// create makes the file appear whole, so that a short or empty one is always damage.
func (d *Dir) create() error {
	temporary := d.temporaryPath()
	_ = os.Remove(temporary) // from a crash, if it is there
	db, err := createEmpty(temporary)
	if err != nil {
		return err
	}
	if err := db.Close(); err != nil {
		return err
	}
	return d.install(temporary)
}

func createEmpty(path string) (*bbolt.DB, error) {
	db, err := bbolt.Open(path, 0o600, nil)
	if err != nil {
		return nil, err
	}
	err = db.Update(func(tx *bbolt.Tx) error {
		meta, err := tx.CreateBucket(metaBucket)
		if err != nil {
			return err
		}
		_, err = tx.CreateBucket(valuesBucket)
		return errors.Join(err, meta.Put(versionKey, []byte(strconv.Itoa(Version))), meta.Put(countKey, []byte("0")))
	})
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// install makes a durable file the state.
func (d *Dir) install(temporary string) error {
	if err := os.Rename(temporary, d.path); err != nil {
		return err
	}
	if folder, err := os.Open(filepath.Dir(d.path)); err == nil {
		_ = folder.Sync() // not every system can
		return folder.Close()
	}
	return nil
}

// Commit makes all of the changes durable, or none.
func (d *Dir) Commit(changes Changes) error {
	if d.db == nil {
		if err := d.openForWriting(); err != nil {
			return err
		}
	}
	if err := apply(d.db, changes); err != nil {
		return err
	}
	d.compactIfWasteful()
	return nil
}

func apply(db *bbolt.DB, changes Changes) error {
	return db.Update(func(tx *bbolt.Tx) error {
		meta := tx.Bucket(metaBucket)
		values := tx.Bucket(valuesBucket)
		count, err := strconv.Atoi(string(meta.Get(countKey)))
		if err != nil {
			return err
		}
		for _, c := range changes {
			key := []byte(c.Key)
			err := values.DeleteBucket(key)
			switch {
			case err == nil:
				count--
			case !errors.Is(err, bolterrors.ErrBucketNotFound):
				return err
			}
			if c.Value == nil {
				continue
			}
			value, err := values.CreateBucket(key)
			if err != nil {
				return err
			}
			if err := errors.Join(value.Put(dataKey, c.Value), value.Put(sumKey, checksum(key, c.Value, nil))); err != nil {
				return err
			}
			count++
		}
		return meta.Put(countKey, []byte(strconv.Itoa(count)))
	})
}

// Close releases the directory.
func (d *Dir) Close() error {
	if d.db == nil {
		return d.lock.Unlock()
	}
	return errors.Join(d.db.Close(), d.lock.Unlock())
}
