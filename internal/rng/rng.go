// Package rng derives every random draw of a run from (seed, purpose, step,
// slot), so that no draw depends on what was drawn before it.
package rng

import "math/rand/v2"

// Purpose keeps the streams of one seed apart. Changing a value changes every run.
type Purpose uint64

// The purposes of a run's streams.
const (
	Weights Purpose = iota + 1
	Points
	Batches
	Noise
	Samples
	Lanczos
	Slices
	Nets
	Bends
	Solver
	Rows
	Jitter
	InstanceNoise
	Ties
	Ranks
	Augmentation
	Classes
)

// Stream is a source of random numbers that can be moved, without allocating, to the draws of any step.
type Stream struct {
	*rand.Rand
	source *rand.PCG
	key    uint64
}

// New returns the stream of a seed for one purpose, at step 0 and slot 0.
func New(seed uint64, purpose Purpose) Stream {
	source := new(rand.PCG)
	s := Stream{rand.New(source), source, mix(mix(seed) + uint64(purpose))}
	s.Seek(0, 0)
	return s
}

// Seek moves the stream to the first draw of a step's slot.
func (s Stream) Seek(step, slot int) {
	h := mix(mix(s.key+uint64(step)) + uint64(slot))
	s.source.Seed(h, mix(h))
}

// Float64 is Rand's, without the call through an interface.
func (s Stream) Float64() float64 { return float64(int64(s.source.Uint64()&(1<<53-1))) * 0x1p-53 }

// Normal fills dst with standard normal draws.
func (s Stream) Normal(dst []float64) {
	for i := range dst {
		dst[i] = s.NormFloat64()
	}
}

// mix is SplitMix64's output function (Steele, Lea and Flood, 2014): near inputs give unrelated outputs.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
