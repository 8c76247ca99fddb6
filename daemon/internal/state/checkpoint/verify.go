package checkpoint

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"time"

	"go.etcd.io/bbolt"
)

type newerError int

func (newerError) Error() string { return "the state has a newer format" }

func (d *Dir) read(load func(Reader) error) (err error) {
	// bbolt trusts its pages: it panics, or reads outside its map, on damaged ones.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it is damaged: %v", cause)
		}
	}()
	info, err := os.Stat(d.path)
	if err != nil {
		return err
	}
	if info.Size() == 0 {
		return errors.New("it is damaged: the file is empty")
	}
	db, err := bbolt.Open(d.path, 0o600, &bbolt.Options{ReadOnly: true, PreLoadFreelist: true, Timeout: time.Second})
	if err != nil {
		return fmt.Errorf("it is damaged or not a state file: %w", err)
	}
	defer db.Close()
	return db.View(func(tx *bbolt.Tx) error {
		if tx.Size() > info.Size() {
			return errors.New("it is damaged: the file is cut short")
		}
		values, err := verified(tx)
		if err != nil {
			return err
		}
		return load(values)
	})
}

// checksum calls read, if that is not nil, as it gets through the data.
func checksum(key, data []byte, read func(bytes int)) []byte {
	sum := crc32.Checksum(key, castagnoli)
	for chunk := range slices.Chunk(data, dropEvery) {
		sum = crc32.Update(sum, castagnoli, chunk)
		if read != nil {
			read(len(chunk))
		}
	}
	return binary.BigEndian.AppendUint32(nil, sum)
}

// verified returns all values. They point into the transaction's map of the file.
func verified(tx *bbolt.Tx) (Reader, error) {
	meta := tx.Bucket(metaBucket)
	values := tx.Bucket(valuesBucket)
	if meta == nil {
		return nil, errors.New("it is not a state file")
	}
	version, err := strconv.Atoi(string(meta.Get(versionKey)))
	if err == nil && version > Version {
		return nil, newerError(version)
	}
	if version != Version || values == nil {
		return nil, errors.New("it is damaged: it has no format version")
	}
	all := Memory{}
	resident := &pages{tx: tx}
	err = values.ForEachBucket(func(key []byte) error {
		value := values.Bucket(key)
		data := value.Get(dataKey)
		if data == nil || string(checksum(key, data, resident.note)) != string(value.Get(sumKey)) {
			return fmt.Errorf("it is damaged: %q fails its checksum", key)
		}
		all[string(key)] = data
		return nil
	})
	if err == nil && strconv.Itoa(len(all)) != string(meta.Get(countKey)) {
		err = errors.New("it is damaged: values are missing")
	}
	return mapped{all, resident}, err
}
