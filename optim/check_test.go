package optim

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// bothWays checks z with dense eigenvalues and with Lanczos.
func bothWays(g Game, z []float64) [2]Certificate {
	return [2]Certificate{ok(Check(g, z, nil)), ok(Check(g, z, &Settings{MatrixFree: true}))}
}

func TestCheckAgreesWithDenseEigenvalues(t *testing.T) {
	rng, seen := rand.New(rand.NewPCG(1, 1)), map[Verdict]int{}
	for seen[StrictNash]+seen[NotNash] < 10000 {
		nx, ny := 1+rng.IntN(6), 1+rng.IntN(6)
		game := randomQuadratic(rng, nx, ny, 4*rng.Float64())
		j := game.jacobian()
		lambdaX, lambdaY := gonumsLowest(j.Slice(0, nx, 0, nx)), -gonumsLowest(j.Slice(nx, nx+ny, nx, nx+ny))
		want, z := NotNash, normals(rng, nx+ny)
		if lambdaX > 0 && lambdaY < 0 {
			want = StrictNash
		}
		size := []float64{0, 1e-10, 1e-4}[rng.IntN(3)]
		if floats.Scale(size/floats.Norm(z, 2), z); size > 1e-6 {
			want = NotCritical
		}
		seen[want]++
		for _, c := range bothWays(game, z) {
			assertNear(t, "λx and λy", []float64{c.LambdaX, c.LambdaY}, []float64{lambdaX, lambdaY}, 1e-9)
			if c.Verdict != want {
				t.Fatalf("got %v, want %v", c, want)
			}
			if want == NotNash && (floats.Dot(c.Direction, product(game.h, c.Direction)) < 0) != (c.Gainer == "x") {
				t.Fatalf("no one gains along the direction of %v", c)
			}
		}
	}
	if len(seen) != 3 {
		t.Errorf("the games covered only %v", seen)
	}
}

func TestCheckOnKnownPointsAtAnyScale(t *testing.T) {
	type term = [3]float64
	for _, scale := range []float64{1, 1e-12, 1e12} {
		game := func(terms ...term) Game {
			for i := range terms {
				terms[i][0] *= scale
			}
			return &planar{f: polynomial(terms...)}
		}
		for name, c := range map[string]struct {
			game Game
			z    []float64
			want Verdict
		}{
			"toy, Nash":         {toyGame(scale), []float64{-12.47660, -8.67793}, StrictNash},
			"toy, GDA's trap":   {toyGame(scale), []float64{-1.316528, -1.224275}, NotNash},
			"bilinear":          {game(term{1, 1, 1}), []float64{1e-9, 0}, Degenerate},
			"bilinear, away":    {game(term{1, 1, 1}), []float64{1e-3, 0}, NotCritical},
			"constant":          {game(), []float64{1, 2}, Degenerate},
			"plane":             {game(term{1, 1, 0}), []float64{1, 2}, NotCritical},
			"gently tilted":     {game(term{1e-9, 1, 0}, term{-1, 0, 2}), []float64{0, 0}, NotCritical},
			"beside x³'s ledge": {game(term{1, 3, 0}, term{-1, 0, 2}), []float64{1e-7, 0}, Degenerate},
			"flat x, wrong y":   {game(term{1, 0, 2}), []float64{0, 0}, NotNash},
		} {
			for _, got := range bothWays(c.game, c.z) {
				if got.Verdict != c.want {
					t.Errorf("%s × %v: got %+v, want %v", name, scale, got, c.want)
				}
			}
		}
	}
}

func TestTheToyGamesFlatFarFieldIsNeverNash(t *testing.T) {
	rng, tempting := rand.New(rand.NewPCG(2, 2)), 0
	for range 2000 {
		radius := 50 + 250*rng.Float64()
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		for _, c := range bothWays(toyGame(1), []float64{radius * cos, radius * sin}) {
			if c.Verdict == StrictNash || c.Verdict == NotNash {
				t.Fatalf("at radius %v: %v", radius, c)
			}
			if c.OmegaNorm < 1e-5 && c.LambdaX > 0 && c.LambdaY < 0 {
				tempting++
			}
		}
	}
	if tempting == 0 {
		t.Error("no point had a small ω and the right signs")
	}
}

func TestLargeGamesAreCheckedWithoutAMatrix(t *testing.T) {
	const n = 3000
	diagonal := slices.Concat(floats.Span(make([]float64, n), 0.5, 10), floats.Span(make([]float64, n), -1, -2))
	game, z := quadratic{mat.NewDiagDense(2*n, diagonal), n}, make([]float64, 2*n)
	z[5] = 1e-9
	if c := ok(Check(game, z, nil)); c.Verdict != StrictNash || !c.MatrixFree || !(c.MissChance > 0 && c.MissChance <= 1e-6) || !strings.Contains(c.String(), "chance") {
		t.Errorf("got %+v", c)
	}
	for wrong, want := range map[float64]Verdict{-0.01: NotNash, 0: Degenerate} {
		diagonal[1234] = wrong
		if c := ok(Check(game, z, nil)); c.Verdict != want {
			t.Errorf("with one eigenvalue of %v: %v", wrong, c)
		}
	}
}

type single struct{ Game }

func (single) Precision() float64 { return 0x1p-23 }

func TestCheckAllowsForAGamesPrecision(t *testing.T) {
	// No choice of units makes the lower eigenvalue, 1e-7, any plainer.
	faint, plain := quadratic{mat.NewDense(2, 2, []float64{1, 1 - 1e-7, 1 - 1e-7, 1}), 2}, quadratic{mat.NewDiagDense(2, []float64{1, -1}), 1}
	got := []Verdict{
		ok(Check(faint, []float64{0, 0}, nil)).Verdict, ok(Check(single{faint}, []float64{0, 0}, nil)).Verdict,
		ok(Check(plain, []float64{1e-5, 0}, nil)).Verdict, ok(Check(single{plain}, []float64{1e-5, 0}, nil)).Verdict,
	}
	if want := []Verdict{StrictNash, Degenerate, NotCritical, StrictNash}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCheckJudgesEachPlayerByItsOwnObjective(t *testing.T) {
	value, own := quadratic{mat.NewDiagDense(2, []float64{-1, -2}), 1}, quadratic{mat.NewDiagDense(2, []float64{3, 4}), 1}
	if c := ok(Check(twoLosses{value, own}, []float64{0, 0}, nil)); c.Verdict != StrictNash || c.LambdaX != 3 || c.LambdaY != -2 {
		t.Errorf("got %v", c)
	}
	if c := ok(Check(value, []float64{0, 0}, nil)); !strings.Contains(c.String(), "x gains") {
		t.Errorf("got %v", c)
	}
}

func TestCheckTakesTinyAndHugeEigenvalues(t *testing.T) {
	for _, scale := range []float64{1e-200, 1e200} {
		h := mat.NewDense(4, 4, []float64{2, 1, 0, 0, 1, 2, 0, 0, 0, 0, -2, 1, 0, 0, 1, -2})
		h.Scale(scale, h)
		for _, c := range bothWays(quadratic{h, 2}, []float64{1e-9, 0, 0, 0}) {
			if c.Verdict != StrictNash || math.Abs(c.LambdaX/scale-1) > 1e-12 {
				t.Errorf("at scale %v: %v", scale, c)
			}
		}
	}
}

func TestOneWrongEigenvalueAmongHundredsIsFound(t *testing.T) {
	const n = 300
	rng := rand.New(rand.NewPCG(3, 3))
	for _, wrong := range []float64{-1, -1e-3, -1e-7} {
		// A reflection hides which direction is the wrong one.
		u := mat.NewVecDense(n, normals(rng, n))
		turn, spectrum := mat.NewDense(n, n, nil), floats.LogSpan(make([]float64, n), 1e-2, 10)
		turn.RankOne(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)), -2/mat.Dot(u, u), u, u)
		spectrum[rng.IntN(n)] = wrong
		h := mat.NewDense(n+1, n+1, nil)
		h.Set(n, n, -1)
		h.Slice(0, n, 0, n).(*mat.Dense).Product(turn, mat.NewDiagDense(n, spectrum), turn)
		for _, c := range bothWays(quadratic{h, n}, make([]float64, n+1)) {
			if c.Verdict != NotNash || c.Gainer != "x" || floats.Dot(c.Direction, product(h, c.Direction)) >= 0 {
				t.Errorf("with one eigenvalue of %v: %v", wrong, c)
			}
		}
	}
}

func TestLocalMinimaxAgreesWithTheSchurComplement(t *testing.T) {
	rng, onlyMinimax := rand.New(rand.NewPCG(4, 4)), 0
	for range 500 {
		game := randomQuadratic(rng, 2, 3, 2*rng.Float64())
		h := mat.DenseCopyOf(game.h)
		var reply, schur mat.Dense
		ok(0, reply.Solve(h.Slice(2, 5, 2, 5), h.Slice(2, 5, 0, 2)))
		schur.Mul(h.Slice(0, 2, 2, 5), &reply)
		schur.Sub(h.Slice(0, 2, 0, 2), &schur)
		want := gonumsLowest(game.jacobian().Slice(2, 5, 2, 5)) > 0 && gonumsLowest(&schur) > 0
		for _, c := range bothWays(game, make([]float64, 5)) {
			if c.LocalMinimax != want {
				t.Fatalf("got %v, but the Schur complement is %v", c, mat.Formatted(&schur))
			}
			if want && c.Verdict == NotNash {
				onlyMinimax++
			}
		}
	}
	if onlyMinimax == 0 {
		t.Error("no point was minimax without being Nash")
	}
}
