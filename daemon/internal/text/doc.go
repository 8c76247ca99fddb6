// Package text writes for people: readable has counts, lists and untrusted text, and terminal has colours and progress.
package text
