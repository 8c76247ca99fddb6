package fleet

import (
	"errors"
	"fmt"

	"riffle/daemon/internal/config"
)

// fatalError is a fault that waiting cannot cure.
type fatalError struct{ error }

func isFatal(err error) bool {
	_, fatal := errors.AsType[fatalError](err)
	return fatal
}

// isBehindTheFleet reports whether a member has to wait until it is given other specs, or is upgraded.
func isBehindTheFleet(err error) bool {
	return errors.Is(err, errOutdated) || errors.Is(err, errNewerFormat)
}

func newerFormat(version int) error {
	return fmt.Errorf("%w (format %d, and this one reads up to %d): upgrade this member", errNewerFormat, version, formatVersion)
}

var (
	// errDamaged is for data that no release can have written.
	errDamaged = errors.New("it is damaged")
	// errNewerFormat is for data that only a later release can read.
	errNewerFormat = errors.New("the fleet has data of a later release")
	// errOutdated is for a member that has yet to be given the fleet's specs.
	errOutdated = errors.New("the fleet has a newer revision of the specs")
)

// mismatch is a bad configuration, which neither waiting nor a restart can cure.
func mismatch(cause error) error {
	return config.Mistake{Err: fatalError{fmt.Errorf("mismatch: %w", cause)}}
}
