package precondition

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/state"
)

func TestTheInputsSideIsReadFromTheShapes(t *testing.T) {
	for want, nets := range map[bool][][][]int{
		false: {{{3, 5}, {1, 5}, {5, 5}, {5}}, {{3, 5}, {5, 2}}, {{4, 7}}, {{4, 4}, {4}}, {{4, 9}, {9}, {9, 1}, {1}}},
		true:  {{{5, 3}, {1, 5}, {5, 5}, {5}}, {{5, 3}, {2, 5}}, {{5, 3}, {5, 1}}, {{9, 4}, {9}, {1, 9}, {1}}},
	} {
		for _, shapes := range nets {
			if got := storesOutputsFirst(shapes); got != want {
				t.Errorf("%v stores its outputs first: got %v", shapes, got)
			}
		}
	}
}

func TestAFiltersFanInIsReadFromItsNeighbour(t *testing.T) {
	for want, shapes := range map[float64][][]int{
		3 * 16:  {{48, 3, 4, 4}, {1, 48, 1, 1}},
		64 * 16: {{64, 3, 4, 4}, {1, 3, 1, 1}},
		32 * 9:  {{32, 16, 3, 3}, {16, 3, 3, 3}},
		16 * 9:  {{32, 16, 3, 3}, {16, 32, 3, 3}},
	} {
		layers, err := Layers(shapes, matrixOf(shapes[0]).size()+matrixOf(shapes[1]).size(), 0)
		if err != nil || len(layers[0]) != 2 || layers[0][0].width() != want {
			t.Errorf("%v gives %+v and %v; want the fan-in %v", shapes, layers, err, want)
		}
	}
}

func TestTilesCoverALayerAndNeverRotateOnlyItsOutputs(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range 2000 {
		l, covered := Layer{rows: 1 + rng.IntN(1<<rng.IntN(11)), cols: 1 + rng.IntN(1<<rng.IntN(11)), rowPerOutput: rng.IntN(2) == 0}, 0
		for _, part := range l.tiles(true, rng.IntN(20*l.size())) {
			inputs, outputs := part.mixesRows || part.rows == 1 && part.stretch > 1, part.stretch > 1 || part.cols == 1 && part.mixesRows
			if l.rowPerOutput {
				inputs, outputs = outputs, inputs
			}
			if covered += part.size(); part.size() == 0 || outputs && !inputs && l.rows+l.cols > 140 {
				t.Fatalf("%+v has the tile %+v", l, part)
			}
		}
		if covered != l.size() {
			t.Fatalf("the tiles of %+v have %d elements", l, covered)
		}
	}
}

func TestOrthogonalIterationEndsAtGonumsEigenvectors(t *testing.T) {
	const n = 21
	rng := rand.New(rand.NewPCG(8, 8))
	for _, rank := range []int{1, 6, n} {
		s, moments := newSide(n, true, new(state.State), "x"), mat.NewSymDense(n, nil)
		for i := range rank {
			moments.SymRankOne(moments, 1e-40*math.Pow(0.6, float64(i)), mat.NewVecDense(n, normals(rng, n)))
		}
		copy(s.moments.Write(), mat.DenseCopyOf(moments).RawMatrix().Data)
		for range 150 {
			s.iterate()
			copy(s.axes.Write(), s.next)
		}
		var eigen mat.EigenSym
		eigen.Factorize(moments, false)
		values := floats.ScaleTo(make([]float64, n), 1e40, eigen.Values(nil))
		slices.Reverse(values)
		var turned, square mat.Dense
		axes := mat.NewDense(n, n, s.axes.Values)
		turned.Product(axes.T(), moments, axes)
		turned.Scale(1e40, &turned)
		square.Mul(axes.T(), axes)
		if !mat.EqualApprox(&turned, mat.NewDiagDense(n, values), 1e-6) || !mat.EqualApprox(&square, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)), 1e-12) {
			t.Errorf("at rank %d the axes turn the moments into\n%.3g", rank, mat.Formatted(&turned))
		}
	}
}

func TestSOAPsProductsAreAllWithOneMatrix(t *testing.T) {
	rng, layers, n := rand.New(rand.NewPCG(9, 9)), []Layer{
		{rows: 5, cols: 4}, {rows: 150, cols: 70}, {rows: 150, cols: 20}, {rows: 90, cols: 1, lone: true},
		{rows: 40, cols: 260, rowPerOutput: true}, {rows: 70, cols: 260, rowPerOutput: true}, {rows: 30, cols: 263, rowPerOutput: true},
	}, 0
	for _, l := range layers {
		n += l.size()
	}
	p := NewSOAP(simd.Best64(), Spec{Kind: named("soap"), Beta2: 0.9}, new(state.State), "x", n, layers)
	for range 18 {
		g, h := floats.ScaleTo(make([]float64, n), 3000, normals(rng, n)), normals(rng, n)
		whitened, got, want := make([]float64, n), make([]float64, n), make([]float64, n)
		p.Observe(slices.Clone(g))
		p.Whiten(whitened)
		p.TimesT(got, g)
		assertNear(t, "Rᵀ·g", whitened, got, 1e-12)
		p.Times(got, h)
		p.Root().Times(want, h)
		assertNear(t, "R·h", got, want, 1e-12)
		assertNear(t, "⟨g, R·h⟩", []float64{floats.Dot(g, got)}, []float64{floats.Dot(whitened, h)}, 1e-10)
		p.Finish()
	}
}

// The inputs of a ReLU layer share a mean. Steps along it must be no larger than the others, in any layout and at any scale.
func TestSOAPWhitensACommonMeanOfTheInputs(t *testing.T) {
	const inputs, outputs, steps = 200, 12, 150
	for _, l := range []Layer{{rows: inputs, cols: outputs}, {rows: outputs, cols: inputs, rowPerOutput: true}} {
		rng, p := rand.New(rand.NewPCG(10, 10)), NewSOAP(simd.Best32(), Spec{Kind: named("soap"), Beta2: 0.96}, new(state.State), "x", l.size(), []Layer{l})
		outputOf := func(i int) int { return map[bool]int{false: i % outputs, true: i / inputs}[l.rowPerOutput] }
		g, step := make([]float32, l.size()), make([]float32, l.size())
		for range steps {
			common := normals(rng, outputs)
			for i := range g {
				g[i] = float32(1e-22 * (10*common[outputOf(i)] + rng.NormFloat64()))
			}
			p.Observe(g)
			p.Whiten(step)
			p.Times(step, step)
			p.Finish()
		}
		means, square := make([]float64, outputs), 0.0
		for i, x := range step {
			means[outputOf(i)] += float64(x) / inputs
			square += float64(x*x) / float64(len(step))
		}
		// RMSProp's steps would be almost all mean.
		if share := floats.Dot(means, means) / outputs / square; share > 0.1 || math.Abs(math.Log(square)) > 0.5 {
			t.Errorf("%+v: the mean square is %v, of which the common mean is the share %v", l, square, share)
		}
	}
}
