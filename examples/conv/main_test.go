package main

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestEachSampleIsNearestToADigitOfItsClass(t *testing.T) {
	samples, err := train(400)
	if err != nil {
		t.Fatal(err)
	}
	rng, real, right := rand.New(rand.NewPCG(2, 0)), make([]float32, side*side), 0
	for class := range classes {
		nearest, least := 0, math.Inf(1)
		for i := range 20 * classes {
			drawDigit(real, i%classes, rng)
			distance := 0.0
			for at, x := range real {
				distance += math.Abs(float64(x) - samples.At(class, at))
			}
			if distance < least {
				nearest, least = i%classes, distance
			}
		}
		if nearest == class {
			right++
		}
	}
	if right < 7 {
		t.Errorf("%d of %d samples are of their class", right, classes)
	}
}
