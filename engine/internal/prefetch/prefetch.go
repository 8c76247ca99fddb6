// Package prefetch has the processor fetch memory into its cache while the program goes on.
// An ordinary load fetches it too, but the program soon has to wait for that.
package prefetch

import "unsafe"

// Address is a place in memory. It is only a hint, so it does no harm if it is zero or out of date.
type Address uintptr

// Of returns a value's address.
func Of[T any](value *T) Address { return Address(unsafe.Pointer(value)) }

// Start returns where some bytes begin.
func Start(b []byte) Address { return Of(unsafe.SliceData(b)) }
