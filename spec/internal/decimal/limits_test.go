package decimal

import (
	"strings"
	"testing"
)

func TestTheLargestNumbersAreComparedWithoutMemory(t *testing.T) {
	digits, exponent := strings.Repeat("7", 1<<20), "e"+strings.Repeat("9", maxExponentDigits)
	less, more := []byte(digits+"1"+exponent), []byte(digits+"2"+exponent)
	cost := testing.AllocsPerRun(1, func() {
		a, isFirstNumber := Parse(less)
		b, isSecondNumber := Parse(more)
		if !isFirstNumber || !isSecondNumber || a.Compare(&b) >= 0 {
			t.Error("they are not in order")
		}
	})
	if cost != 0 {
		t.Errorf("it allocates %.0f times", cost)
	}
	if _, isNumber := Parse([]byte("1" + exponent + "9")); isNumber {
		t.Error("a longer exponent is taken")
	}
}
