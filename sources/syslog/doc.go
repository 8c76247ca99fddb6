// Package syslog is the source of type syslog, which receives RFC 3164 and RFC
// 5424 messages over UDP, TCP, TLS and unix sockets.
//
// All sockets feed one stream, in the order of arrival. Senders do not repeat themselves, so there is no
// position, and each run begins with a gap. A run binds its addresses, serves them, and at its end gives
// the stream what is still queued. A full queue holds connections back. Datagrams cannot be held back,
// so those that the kernel drops are counted, and are a gap too.
//
// # A message's way
//
// A goroutine for each connection or datagram socket (listen.go) reads a frame (frame.go), with the time at
// which the kernel received it (arrival.go). The parser takes off a header of either RFC, and keeps a
// message whose header is faulty (parse.go). The message joins the queue, from which the server fills
// batches with lines and their fields (server.go).
package syslog
