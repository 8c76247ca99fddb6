// Package agreement says whether a member fits its fleet. It has no I/O.
//
// An [Agreement] has the number of partitions, a revision and each spec's digests. A member makes its own with [Of], and checks
// it against the stored one. It then fits, or replaces that with a higher revision, or is outdated and waits, or is a mismatch and exits.
package agreement
