package rng

import "testing"

func TestFloat64IsThatOfRand(t *testing.T) {
	ours, theirs := New(1, Batches), New(1, Batches).Rand
	for range 1000 {
		if got, want := ours.Float64(), theirs.Float64(); got != want {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}
