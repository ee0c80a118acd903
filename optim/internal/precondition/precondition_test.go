package precondition

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/state"
)

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

func assertNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if !(floats.Distance(got, want, 2) <= tolerance*(1+floats.Norm(want, 2))) {
		t.Fatalf("%s:\n got %.8g\nwant %.8g", what, got, want)
	}
}

func named(name string) Kind {
	return Kinds()[slices.IndexFunc(Kinds(), func(k Kind) bool { return k.Name == name })]
}

func TestTwoKnownGradients(t *testing.T) {
	// The first step of both is the rate. The second has mean square (0.9·4 + 1)/1.9, and for Adam mean (0.5·2 − 1)/1.5.
	for name, want := range map[string]float64{"constant": -0.1, "rmsprop": -0.1 + 0.1/math.Sqrt(4.6/1.9), "adam": -0.1} {
		p, v := New(Spec{Kind: named(name), Beta1: 0.5, Beta2: 0.9}, new(state.State), "x", 2, nil), []float64{0, 0}
		p.Descend(v, []float64{2, 0}, 0.1)
		p.Descend(v, []float64{-1, 0}, 0.1)
		assertNear(t, name, v, []float64{want, 0}, 1e-8)
	}
}

func TestBiasesJoinTheirWeights(t *testing.T) {
	got, err := Layers([][]int{{2, 3}, {1, 3}, {3, 1}, {}, {1}, {2, 2, 5}, {6}}, 13, 27)
	if want := [2][]Layer{{{rows: 3, cols: 3}, {rows: 4, cols: 1}}, {{rows: 1, cols: 1, lone: true}, {rows: 2, cols: 10, rowPerOutput: true, taps: 5}, {rows: 1, cols: 6, lone: true}}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
	for _, shapes := range [][][]int{nil, {{40}}, {{13}, {27}, {1}}, {{-13, -1}, {27}}} {
		if _, err := Layers(shapes, 13, 27); !strings.Contains(fmt.Sprint(err), "must add up") {
			t.Errorf("%v: got %v", shapes, err)
		}
	}
}

// Directions whose rows and columns are both mixed, and differ thirtyfold in size, must give steps of one size along every axis.
func TestSOAPWhitensDirectionsThatRMSPropCannot(t *testing.T) {
	const rows, cols, steps = 3, 2, 6000
	rng := rand.New(rand.NewPCG(5, 5))
	left := mat.NewDense(rows, rows, []float64{5, 5, 4, 5, 4, 4, 4, 4, 5})
	right := mat.NewDense(cols, cols, []float64{2, 1, 1, 2})
	condition := func(name string, layers ...Layer) float64 {
		s, moments := New(Spec{Kind: named(name), Beta2: 0.995}, new(state.State), "x", rows*cols, layers), mat.NewSymDense(rows*cols, nil)
		for i := range steps {
			var g mat.Dense
			g.Product(left, mat.NewDense(rows, cols, normals(rng, rows*cols)), right)
			step := make([]float64, rows*cols)
			s.Descend(step, g.RawMatrix().Data, 1)
			if i >= steps/2 {
				moments.SymRankOne(moments, 1, mat.NewVecDense(len(step), step))
			}
		}
		return math.Sqrt(mat.Cond(moments, 2))
	}
	if soap, rmsprop := condition("soap", Layer{rows: rows, cols: cols}), condition("rmsprop"); soap > 1.3 || rmsprop < 30 {
		t.Errorf("the steps differ in size by %v with SOAP, and by %v with RMSProp", soap, rmsprop)
	}
}

func TestArraysThatFitNoOtherAreLone(t *testing.T) {
	for want, players := range map[bool][][][]int{
		true:  {{{50}}, {{50, 1}}, {{200, 5}}, {{9, 1}, {9, 1}}, {{9, 1}, {1}}, {{}, {}, {}}},
		false: {{{1, 20}, {1, 20}, {20, 1}, {1, 1}}, {{4, 3}, {3}}, {{5, 3}, {5, 1}}, {{3, 5}, {5, 2}}, {{8, 1, 3, 3}}, {{3, 5}, {5}, {5, 1}, {1}, {5, 1}, {1}}},
	} {
		for _, shapes := range players {
			n := 0
			for _, shape := range shapes {
				n += matrixOf(shape).size()
			}
			layers, err := Layers(shapes, n, 0)
			if err != nil || slices.ContainsFunc(layers[0], func(l Layer) bool { return l.lone != want }) {
				t.Errorf("%v gives %+v (%v)", shapes, layers[0], err)
			}
		}
	}
}

func TestRefittingKeepsTheSumOfSquaresAndAllocatesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for _, l := range []Layer{{rows: 5, cols: 4}, {rows: 1, cols: 7}, {rows: 40, cols: 1}, {rows: longestSide + 1, cols: 3}} {
		f, square := newEigenbasis(tile{l, true, l.cols}, new(state.State), "x"), slices.Repeat([]float64{0.5}, l.rows*l.cols)
		square[0] = 9
		want, g := floats.Sum(square), normals(rng, len(square))
		if n := testing.AllocsPerRun(2, func() { f.observe(g); f.refit(square) }); n != 0 {
			t.Errorf("%v: %v allocations", l, n)
		}
		assertNear(t, "the sum", []float64{floats.Sum(square)}, []float64{want}, 1e-10)
	}
}

func TestSOAPsRootIsTheSameInBothPrecisionsAndHasAnInverse(t *testing.T) {
	rng, layers := rand.New(rand.NewPCG(11, 11)), []Layer{{rows: 5, cols: 4}, {rows: 7, cols: 1}}
	double := New(Spec{Kind: named("soap"), Beta2: 0.9}, new(state.State), "x", 27, layers)
	single := New(Spec{Kind: named("soap"), Beta2: 0.9, Precision: field.SinglePrecision}, new(state.State), "x", 27, layers)
	for range 20 {
		g, back := normals(rng, 27), make([]float64, 27)
		double.Observe(g)
		single.Observe(g)
		assertNear(t, "in float32", single.Whitened, double.Whitened, 1e-4)
		double.TimesT(back, g)
		assertNear(t, "Rᵀ·g", double.Whitened, back, 1e-12)
		double.Times(back, g)
		double.Over(back, back)
		assertNear(t, "there and back", back, g, 1e-12)
	}
}
