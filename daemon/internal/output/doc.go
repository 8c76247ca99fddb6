// Package output is what leaves Riffle.
//
//   - jsonlog writes each violation to standard output, and hands it to the outbox. It writes diagnostics too.
//   - alert is that outbox, with a sender for each kind of receiver. A new kind goes there, and is
//     named in config/alerts.go, in configs/schema/config.json and in config's test of that schema.
//   - notice counts and warns of whatever was dropped, cut or guessed.
package output
