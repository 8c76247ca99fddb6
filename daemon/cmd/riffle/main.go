// Command riffle checks that the events in logs come in the right order.
package main

import "riffle/daemon"

func main() { daemon.Main() }
