package decimal

import (
	"math/big"
	"testing"
)

func TestAgreesWithFractions(t *testing.T) {
	texts := []string{"12345678901234567890123", "12345678901234567890124", "1.2345678901234567890123e22"}
	for _, sign := range []string{"", "-", "+"} {
		for _, digits := range []string{"0", "0.0", "1", "10", "010", "10.0", "10.", ".1", "0.10", "0.01", "1.01", "101", "9.9", "100"} {
			for _, exponent := range []string{"", "e0", "e1", "E+2", "e-01"} {
				texts = append(texts, sign+digits+exponent)
			}
		}
	}
	parse := func(text string) (*Number, *big.Rat) {
		n, isNumber := Parse([]byte(text))
		exact, ok := new(big.Rat).SetString(text)
		if !isNumber || !ok {
			t.Fatal("no number:", text)
		}
		return &n, exact
	}
	for _, a := range texts {
		x, exactX := parse(a)
		for _, b := range texts {
			y, exactY := parse(b)
			want := exactX.Cmp(exactY)
			if got := x.Compare(y); got != want {
				t.Fatalf("%s and %s compare as %d", a, b, got)
			}
			if isAlike := string(x.Append(nil)) == string(y.Append(nil)); isAlike != (want == 0) {
				t.Fatalf("%s and %s are written %s and %s", a, b, x.Append(nil), y.Append(nil))
			}
		}
	}
}

func TestOtherTextIsNoNumber(t *testing.T) {
	for _, text := range []string{"", "-", ".", "e1", "1e", "1e+", "12ms", " 1", "1,5", "1.2.3", "0x10", "NaN", "Inf", "1e9999999999999999999"} {
		if _, isNumber := Parse([]byte(text)); isNumber {
			t.Errorf("%q is a number", text)
		}
	}
}
