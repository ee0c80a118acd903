package main

import (
	"math"
	"math/rand/v2"
)

// drawDigits returns images of the digits of a seven-segment display, each with its own place, slant and stroke.
func drawDigits(count, side int) (images, error) {
	// A segment is a box from (x, y) to (x, y), in a digit that spans −1 to 1.
	segments := map[rune][4]float64{
		'a': {-0.5, -1, 0.5, -1}, 'b': {0.5, -1, 0.5, 0}, 'c': {0.5, 0, 0.5, 1}, 'd': {-0.5, 1, 0.5, 1},
		'e': {-0.5, 0, -0.5, 1}, 'f': {-0.5, -1, -0.5, 0}, 'g': {-0.5, 0, 0.5, 0},
	}
	digits := []string{"abcdef", "bc", "abdeg", "abcdg", "bcfg", "acdfg", "acdefg", "abc", "abcdefg", "abcdfg"}
	rng, pixel := rand.New(rand.NewPCG(0, 0)), 3/float64(side)
	values := make([]float64, count*side*side)
	for n := range count {
		shift, slant, stroke := 0.4*rng.Float64()-0.2, 0.3*rng.Float64(), 0.12+0.08*rng.Float64()
		for _, name := range digits[n%len(digits)] {
			s := segments[name]
			for i := range side * side {
				y := (float64(i/side)+0.5)*pixel - 1.5
				x := (float64(i%side)+0.5)*pixel - 1.5 - shift + slant*y
				away := math.Hypot(max(s[0]-x, x-s[2], 0), max(s[1]-y, y-s[3], 0))
				values[n*side*side+i] = max(values[n*side*side+i], min(1, 0.5+(stroke-away)/pixel))
			}
		}
	}
	return newImages(values, side, side)
}
