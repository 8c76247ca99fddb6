// Package prefetch has the processor fetch memory into its cache while the program goes on.
// An ordinary load fetches it too, but the program soon has to wait for that.
package prefetch

import "unsafe"

// Address is a place in memory. It is only a hint, so it does no harm if it is zero or out of date.
type Address uintptr

// Of returns a value's address.
func Of[T any](value *T) Address { return Address(unsafe.Pointer(value)) }

// Head fetches the first four cache lines of some bytes, which is all of a usual log line.
func Head(b []byte) {
	at := Of(unsafe.SliceData(b))
	Lines(at, at+64, at+128, at+192, at)
}
