// Package mine finds the protocol that rounds of events follow, as a regular
// expression with shuffle. It does no I/O and reads no clock, and the same
// rounds give the same model in whatever order they come. Events are small
// numbers, from 0 up.
//
// [Cuts] divides the events of reused keys into rounds, at each boundary where
// an event that ends keys is followed by one that begins them. [Mine] makes a
// [Model] of rounds in two layers:
//
//   - discover builds a tree that accepts every round it is given. It divides
//     the events into a choice, a sequence, a loop or a shuffle, and recurses.
//     Where the rounds leave a doubt, it compares several plans.
//   - tolerate decides which rounds to set aside as faults. Its scorer leaves
//     out the rare ones, and readmits each that makes the tree cheaper.
//
// The recursion is that of the Inductive Miner (Leemans, Fahland and van der
// Aalst, 2013). Rival trees are compared by the bits that they need to describe
// the rounds. Trees are run by partial derivatives, as the engine runs a spec.
package mine
