// Package devtools is not part of the command. bench measures it, and simulation makes up logs whose truth is known, for tests.
package devtools
