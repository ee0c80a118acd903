package main

import (
	"math"
	"math/rand/v2"
)

// drawDigit draws a digit of a seven-segment display, from −1 to 1, with a place, a slant and a stroke of its own.
func drawDigit(pixels []float32, digit int, rng *rand.Rand) {
	// A segment is a box from (x, y) to (x, y), in a digit that spans −1 to 1.
	segments := [...][4]float64{{-0.5, -1, 0.5, -1}, {0.5, -1, 0.5, 0}, {0.5, 0, 0.5, 1}, {-0.5, 1, 0.5, 1}, {-0.5, 0, -0.5, 1}, {-0.5, -1, -0.5, 0}, {-0.5, 0, 0.5, 0}}
	lit := [...]string{"abcdef", "bc", "abdeg", "abcdg", "bcfg", "acdfg", "acdefg", "abc", "abcdefg", "abcdfg"}
	const pixel = 3.0 / side
	shift, slant, stroke := 0.2*rng.Float64()-0.1, 0.2*rng.Float64(), 0.12+0.08*rng.Float64()
	for i := range pixels {
		y := (float64(i/side)+0.5)*pixel - 1.5
		x, away := (float64(i%side)+0.5)*pixel-1.5-shift+slant*y, math.Inf(1)
		for _, name := range lit[digit] {
			s := segments[name-'a']
			away = min(away, max(s[0]-x, x-s[2], s[1]-y, y-s[3]))
		}
		pixels[i] = float32(max(-1, min(1, 2*(stroke-away)/pixel)))
	}
}
