//go:build !linux

package checkpoint

import "go.etcd.io/bbolt"

// dropPages leaves it to the system.
func dropPages(*bbolt.Tx) {}
