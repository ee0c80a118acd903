package tensorboard

import (
	"slices"
	"testing"
)

// TensorBoard's own reader judges the events in cmd/gantrain/peers_test.go.

func TestAFileThatIsCutAnywhereGoesOnFromItsLastWholeEvent(t *testing.T) {
	scores := func(step int) []byte { return Scalars(step, []string{"w1"}, []float64{0.5}) }
	events, nexts := [][]byte{Header(), scores(0), scores(600), Rewind(1), scores(300)}, []int{0, 1, 601, 1, 301}
	file, whole, next := slices.Concat(events...), 0, 0
	for i, event := range events {
		for cut := range event {
			if gotWhole, gotNext := Scan(file[:whole+cut]); gotWhole != whole || gotNext != next {
				t.Fatalf("cut at %d, got %d and step %d, want %d and %d", whole+cut, gotWhole, gotNext, whole, next)
			}
		}
		whole, next = whole+len(event), nexts[i]
	}
}
