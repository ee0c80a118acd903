package suite

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim"
)

func TestEveryModelTrainsAndRepeats(t *testing.T) {
	for _, m := range Models() {
		s := optim.Settings{Rule: "simgda", Schedule: optim.Schedule{Steps: 3}}
		first, err := m.Run(s, 1, 1)
		if again, _ := m.Run(s, 1, 1); err != nil || first.Last != again.Last || !(first.Last > 0 && first.Last < 200) {
			t.Errorf("%s: the errors are %v and %v (%v)", m.Name, first.Last, again.Last, err)
		}
	}
}

func TestDistancesOfKnownChanges(t *testing.T) {
	ring := newDataset(drawRing, 4000, 2).matrix()
	var moved, doubled mat.Dense
	moved.Apply(func(_, _ int, v float64) float64 { return v + 3 }, ring)
	doubled.Scale(2, ring)
	for name, c := range map[string]struct{ got, want, tolerance float64 }{
		"Fréchet, moved":   {frechet(&moved, ring), 3 * math.Sqrt2, 1e-6},
		"Fréchet, doubled": {frechet(&doubled, ring), ringRadius, 0.01},
		// The mean of |cos| is 2/π.
		"sliced, doubled":  {slicedWasserstein(&doubled, ring), ringRadius * 2 / math.Pi, 0.03},
		"missing, true":    {missingMass(ring), 0.02, 0.02},
		"missing, doubled": {missingMass(&doubled), 1, 0},
	} {
		if math.Abs(c.got-c.want) > c.tolerance {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}

func TestThePINNsLaplacianAgreesWithDifferences(t *testing.T) {
	p := newPoisson(1)
	point := p.matrix("point", 1, 2)
	u, at := p.net.apply(point), sample(p.inside, 1, nil).RawRowView(0)
	want := fd.Laplacian(func(x []float64) float64 { setRow(point, 0, x...); return sample(u, 1, nil).At(0, 0) }, at, nil)
	if got := sample(p.equation, 1, nil).At(0, 0) - 2*poissonSolution(at[0], at[1]); math.Abs(got-want) > 1e-6 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTheCappedPredictionIsStationary(t *testing.T) {
	const p, multiplier = 0.7, 1.3
	if q := cappedPrediction(p, multiplier); math.Abs(-p/q+(1-p)/(1-q)+multiplier) > 1e-12 || q > p {
		t.Errorf("got %v", q)
	}
}

func TestTheDefaultSolvesTheCompetitivePINN(t *testing.T) {
	if o, err := named("pinn").Run(optim.Settings{Schedule: optim.Schedule{Steps: 150}}, 1, 1); err != nil || o.Last > 0.003 {
		t.Errorf("the error is %v (%v)", o.Last, err)
	}
}

// The error is 0.08 to 0.12, by the seed and the rounding. If y's slow start is stretched with the run, it is about 0.2.
func TestALongRunOfTheDefaultStaysNearTheCausalCurve(t *testing.T) {
	if o, err := named("instruments").Run(optim.Settings{Schedule: optim.Schedule{Steps: 20000}}, 1, 1); err != nil || o.Last > 0.15 {
		t.Errorf("the error is %v (%v)", o.Last, err)
	}
}

func named(name string) Model {
	return Models()[slices.IndexFunc(Models(), func(m Model) bool { return m.Name == name })]
}
