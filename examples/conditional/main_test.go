package main

import (
	"math"
	"testing"
)

func TestTheGeneratorFollowsItsLabel(t *testing.T) {
	m, err := newModel(1)
	if err == nil {
		err = m.train()
	}
	if err != nil {
		t.Fatal(err)
	}
	// Each CPU takes its own path, and one label's deviation may end a quarter off, so the labels are judged together.
	labels, off := []float64{-0.8, -0.4, 0, 0.4, 0.8}, 0.0
	for _, c := range labels {
		mean, deviation, err := m.learned(c)
		wantMean, wantDeviation := truth(c)
		if err != nil || !(math.Abs(mean-wantMean) < 0.1) {
			t.Errorf("label %v: mean %.2f, want %.2f; error %v", c, mean, wantMean, err)
		}
		off += math.Abs(deviation/wantDeviation-1) / float64(len(labels))
	}
	if !(off < 0.17) {
		t.Errorf("on average the deviations are off by the share %.2f", off)
	}
}
