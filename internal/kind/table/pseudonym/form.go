// Package pseudonym makes new names, numbers and addresses that look like a column's own, and are none of them.
//
// A form has an alphabet for each place, so a value of that form is a number in a mixed radix. New values leave a
// remainder that no real one does. That keeps them apart without storing a real value, or a hash that could be searched.
package pseudonym

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

// Form is what a checkpoint stores of an identifier.
type Form struct {
	// Alphabets has the letters that each place may have.
	Alphabets []string `json:"alphabets"`
	Modulus   uint64   `json:"modulus"`
	Remainder uint64   `json:"remainder"`
}

// counted returns the first of the last places, whose values can be counted in 62 bits, and the number of those values.
func (f *Form) counted() (first int, size uint64) {
	for first, size = len(f.Alphabets), 1; first > 0; first-- {
		radix := uint64(len([]rune(f.Alphabets[first-1])))
		if size > 1<<62/radix {
			break
		}
		size *= radix
	}
	return first, size
}

// Room returns the number of new values that have the form.
func (f *Form) Room() uint64 {
	_, size := f.counted()
	return size / f.Modulus
}

// avoid chooses a remainder that none of the values leaves.
func (f *Form) avoid(values []string) {
	var numbers []uint64
	for _, value := range values {
		if x, fits := f.number([]rune(value)); fits {
			numbers = append(numbers, x)
		}
	}
	// A modulus that shared a factor with ten would fix the last digit.
	for f.Modulus = 1; ; f.Modulus += 10 + f.Modulus/100*10 {
		taken := make([]bool, f.Modulus)
		for _, x := range numbers {
			taken[x%f.Modulus] = true
		}
		if free := slices.Index(taken, false); free >= 0 {
			f.Remainder = uint64(free)
			return
		}
	}
}

func (f *Form) number(value []rune) (x uint64, fits bool) {
	if len(value) != len(f.Alphabets) {
		return 0, false
	}
	for at, _ := f.counted(); at < len(value); at++ {
		alphabet := []rune(f.Alphabets[at])
		digit := slices.Index(alphabet, value[at])
		if digit < 0 {
			return 0, false
		}
		x = x*uint64(len(alphabet)) + uint64(digit)
	}
	return x, true
}

// Spell returns the new value of a serial number. No two have the same: beyond Room, digits are added.
func (f *Form) Spell(serial uint64) string {
	first, size := f.counted()
	room := size / f.Modulus
	// A prime above room shares no factor with it, so this only shuffles.
	const prime = 11400714819323198549
	high, low := bits.Mul64(serial%room+prime%room, prime)
	x, random := bits.Rem64(high, low, room)*f.Modulus+f.Remainder, rand.NewPCG(serial, prime)
	letters := make([]rune, len(f.Alphabets))
	for at, text := range slices.Backward(f.Alphabets) {
		if at < first {
			x = random.Uint64()
		}
		alphabet := []rune(text)
		letters[at], x = alphabet[x%uint64(len(alphabet))], x/uint64(len(alphabet))
	}
	if serial >= room {
		return string(letters) + strconv.FormatUint(serial/room, 10)
	}
	return string(letters)
}

// IsNumber reports whether every value of the form is a whole number that a float64 holds.
func (f *Form) IsNumber() bool {
	n := len(f.Alphabets)
	return strings.Trim(strings.Join(f.Alphabets, ""), digits) == "" && (n < 16 || n == 16 && !strings.Contains(f.Alphabets[0], "9"))
}

// Sound reports whether a form from a file can be used.
func (f *Form) Sound() bool {
	return len(f.Alphabets) > 0 && !slices.Contains(f.Alphabets, "") && f.Remainder < f.Modulus && f.Room() > 0
}
