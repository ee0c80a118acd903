package optim

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim/internal/field"
)

// shapedGame gives a game shapes.
type shapedGame struct {
	Game
	shapes [][]int
}

func (g shapedGame) Shapes() [][]int { return g.shapes }

func TestBiasesJoinTheirWeights(t *testing.T) {
	game := quadratic{mat.NewDiagDense(40, nil), 13}
	got := ok(layersOf(shapedGame{game, [][]int{{2, 3}, {1, 3}, {3, 1}, {}, {1}, {2, 2, 5}, {6}}}))
	if want := [2][]layer{{{3, 3}, {4, 1}}, {{1, 1}, {2, 10}, {1, 6}}}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for want, games := range map[string][]Game{
		"method Shapes": {game},
		"must add up":   {shapedGame{game, nil}, shapedGame{game, [][]int{{40}}}, shapedGame{game, [][]int{{13}, {27}, {1}}}, shapedGame{game, [][]int{{-13, -1}, {27}}}},
	} {
		for _, g := range games {
			if _, err := NewOptimizer(g, make([]float64, 40), &Settings{Scaler: "soap"}); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error that says %q", err, want)
			}
		}
	}
}

// Directions whose rows and columns are both mixed, and differ thirtyfold in size, must give steps of one size along every axis.
func TestSOAPWhitensDirectionsThatRMSPropCannot(t *testing.T) {
	const rows, cols, steps = 3, 2, 6000
	rng := rand.New(rand.NewPCG(5, 5))
	left := mat.NewDense(rows, rows, []float64{5, 5, 4, 5, 4, 4, 4, 4, 5})
	right := mat.NewDense(cols, cols, []float64{2, 1, 1, 2})
	condition := func(name string, layers ...layer) float64 {
		s, moments := newScaler(&Settings{Scaler: name, Decay: 0.995}, new(state), 0, "x", rows*cols, layers...), mat.NewSymDense(rows*cols, nil)
		for i := range steps {
			var g mat.Dense
			g.Product(left, mat.NewDense(rows, cols, normals(rng, rows*cols)), right)
			step := make([]float64, rows*cols)
			if s.descend(step, g.RawMatrix().Data, 1); i >= steps/2 {
				moments.SymRankOne(moments, 1, mat.NewVecDense(len(step), step))
			}
		}
		return math.Sqrt(mat.Cond(moments, 2))
	}
	if soap, rmsprop := condition("soap", layer{rows, cols}), condition("rmsprop"); soap > 1.3 || rmsprop < 30 {
		t.Errorf("the steps differ in size by %v with SOAP, and by %v with RMSProp", soap, rmsprop)
	}
}

func TestSettledAxesTurnSeldomButOnAsManyDirections(t *testing.T) {
	var gaps, observed []int
	for count, last, seen := turnEvery+1, turnEvery, 0; count <= 2*settled; count++ {
		if !observationIsDue(count) {
			continue
		}
		if seen++; turnIsDue(count) {
			gaps, observed, last, seen = append(gaps, count-last), append(observed, seen), count, 0
		}
	}
	if !slices.Equal(slices.Compact(gaps), []int{100, 400}) || !slices.Equal(slices.Compact(observed), []int{25}) {
		t.Errorf("turns come after %v directions, of which %v were observed", gaps, observed)
	}
}

func TestTurningKeepsTheSumOfSquaresAndAllocatesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for _, l := range []layer{{5, 4}, {1, 7}, {40, 1}, {longestTurnedSide + 1, 3}} {
		f, square := newFrame(l, new(state), "x"), slices.Repeat([]float64{0.5}, l.rows*l.cols)
		square[0] = 9
		want, g := floats.Sum(square), normals(rng, len(square))
		if n := testing.AllocsPerRun(2, func() { f.observe(g); f.turn(square) }); n != 0 {
			t.Errorf("%v: %v allocations", l, n)
		}
		turned := make([]float64, len(g))
		double, single := newRotation(len(g), []*frame{f}, 0), newRotation(len(g), []*frame{f}, field.SinglePrecision)
		double.into(turned, g)
		assertNear(t, "sums", []float64{floats.Sum(square), floats.Norm(turned, 2)}, []float64{want, floats.Norm(g, 2)}, 1e-10)
		// The axes of a single direction are its singular vectors.
		if big := len(slices.DeleteFunc(slices.Clone(turned), func(x float64) bool { return math.Abs(x) < 1e-6 })); l.rows <= longestTurnedSide && big != min(l.rows, l.cols) {
			t.Errorf("%v: %d elements are left", l, big)
		}
		rough := make([]float64, len(g))
		single.into(rough, g)
		assertNear(t, "in float32", rough, turned, 1e-5)
		diagonal := normals(rng, len(g))
		for _, r := range []rotation{double, single} {
			r.setDiagonal(diagonal, 3)
			r.timesRootT(rough, g)
			floats.Div(rough, diagonal)
			assertNear(t, "times the diagonal", rough, floats.ScaleTo(make([]float64, len(g)), 3, turned), 1e-4)
			r.timesRoot(rough, floats.DivTo(rough, turned, diagonal))
			assertNear(t, "there and back", rough, floats.ScaleTo(make([]float64, len(g)), 3, g), 1e-4)
		}
	}
}
