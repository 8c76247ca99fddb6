package fleet

import (
	"errors"
	"fmt"

	"riffle/daemon/internal/config"
)

type fatalError struct{ error }

// Fatal marks a fault that waiting cannot cure.
func Fatal(err error) error { return fatalError{err} }

// IsFatal reports whether waiting cannot cure err.
func IsFatal(err error) bool {
	_, fatal := errors.AsType[fatalError](err)
	return fatal
}

// IsBehind reports whether a member has to wait until it is given other specs, or is upgraded.
func IsBehind(err error) bool {
	return errors.Is(err, ErrOutdated) || errors.Is(err, ErrNewerFormat)
}

// NewerFormat returns ErrNewerFormat with the version, and what to do.
func NewerFormat(version int) error {
	return fmt.Errorf("%w (format %d, and this one reads up to %d): upgrade this member", ErrNewerFormat, version, Version)
}

var (
	// ErrDamaged is for data that no release can have written.
	ErrDamaged = errors.New("it is damaged")
	// ErrNewerFormat is for data that only a later release can read.
	ErrNewerFormat = errors.New("the fleet has data of a later release")
	// ErrOutdated is for a member that has yet to be given the fleet's specs.
	ErrOutdated = errors.New("the fleet has a newer revision of the specs")
)

// Mismatch is a bad configuration, which neither waiting nor a restart can cure.
func Mismatch(cause error) error {
	return config.Mistake{Err: fatalError{fmt.Errorf("mismatch: %w", cause)}}
}
