package families

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/optim"
	"github.com/nashgan/nashgan/optim/games"
)

// MatrixGame is a game on two simplices with a standard normal n×n matrix, and an entropy unless τ is 0.
type MatrixGame struct {
	*games.Matrix
	bilinear *games.Matrix
	Tau      float64
	Size     int
}

// NewMatrixGame returns such a game, with the uniform start and its sets.
func NewMatrixGame(rng *rand.Rand, n int, tau float64) (*MatrixGame, []float64, *optim.Settings) {
	a := gaussian(rng, n)
	a.Scale(math.Sqrt(float64(n)), a)
	return &MatrixGame{games.NewMatrix(a, tau), games.NewMatrix(a, 0), tau, n}, slices.Repeat([]float64{1 / float64(n)}, 2*n), &optim.Settings{SetX: optim.Simplex(n), SetY: optim.Simplex(n)}
}

// losses writes (A·y, −Aᵀ·x), with the game's own kernels.
func (g *MatrixGame) losses(dst, z []float64) {
	_ = g.bilinear.HessVec(dst, z) // It fails only on wrong lengths.
	floats.Scale(-1, dst[g.Size:])
}

// Gap returns the duality gap at z, from the closed form of each best reply.
func (g *MatrixGame) Gap(z []float64) float64 {
	losses := make([]float64, len(z))
	g.losses(losses, z)
	return g.gap(losses, z)
}

func (g *MatrixGame) gap(losses, z []float64) (gap float64) {
	for _, first := range []int{0, g.Size} {
		loss, own := losses[first:][:g.Size], z[first:][:g.Size]
		if gap += floats.Dot(loss, own); g.Tau == 0 {
			gap -= floats.Min(loss)
			continue
		}
		for _, p := range own {
			gap += g.Tau * p * math.Log(max(p, 1e-300))
		}
		gap += g.Tau * floats.LogSumExp(floats.ScaleTo(make([]float64, g.Size), -1/g.Tau, loss))
	}
	return gap
}

// MirrorProx runs entropic mirror-prox (Nemirovski, 2004), with the entropy inside its proximal step,
// from the uniform start. It reports whether it reached the gap within so many iterations.
func (g *MatrixGame) MirrorProx(rate, gap float64, iterations int) (used int, reached bool) {
	n := g.Size
	logs, ahead := make([]float64, 2*n), make([]float64, 2*n)
	z, losses := slices.Repeat([]float64{1 / float64(n)}, 2*n), make([]float64, 2*n)
	step := func(dst []float64) {
		floats.Scale(1/(1+rate*g.Tau), floats.AddScaledTo(dst, logs, -rate, losses))
		floats.AddConst(-floats.LogSumExp(dst[:n]), dst[:n])
		floats.AddConst(-floats.LogSumExp(dst[n:]), dst[n:])
		for i, x := range dst {
			z[i] = math.Exp(x)
		}
	}
	for ; used < iterations; used++ {
		if g.losses(losses, z); g.gap(losses, z) <= gap {
			return used, true
		}
		step(ahead)
		g.losses(losses, z)
		step(logs)
	}
	return used, false
}

// RobustLogistic is logistic regression against an adversary who moves each row within a ball:
// f = mean of log(1 + exp(−w·(aᵢ + δᵢ))) + ridge·‖w‖²/2, where each aᵢ is a row times its label.
type RobustLogistic struct {
	rows          *mat.Dense
	radius, ridge float64
	// moved holds aᵢ + δᵢ, and slopes and bends the loss's derivatives by each margin, at the last point w.
	moved            *mat.Dense
	w, slopes, bends []float64
}

// NewRobustLogistic returns such a game on two normal classes with correlated columns, with the start at zero and its sets.
func NewRobustLogistic(rng *rand.Rand, rows, cols int, radius, ridge float64) (*RobustLogistic, []float64, *optim.Settings) {
	a, centre := mat.NewDense(rows, cols, nil), uniform(rng, cols, 1.2)
	for i := range rows {
		shared := rng.NormFloat64()
		for j, c := range centre {
			a.Set(i, j, c*(1+0.4*shared)+0.8*rng.NormFloat64())
		}
	}
	g := &RobustLogistic{a, radius, ridge, mat.NewDense(rows, cols, nil), make([]float64, cols), make([]float64, rows), make([]float64, rows)}
	balls := slices.Repeat([]optim.Set{optim.Ball(make([]float64, cols), radius)}, rows)
	return g, make([]float64, cols+rows*cols), &optim.Settings{SetY: optim.Product(balls...)}
}

// Dims returns the number of weights, and of the adversary's moves.
func (g *RobustLogistic) Dims() (nx, ny int) { return len(g.w), len(g.w) * len(g.slopes) }

// Grad writes ∇f(z) to dst and returns f(z).
func (g *RobustLogistic) Grad(dst, z []float64) (float64, error) {
	cols, share := copy(g.w, z), 1/float64(len(g.slopes))
	f := g.ridge * floats.Dot(g.w, g.w) / 2
	floats.ScaleTo(dst[:cols], g.ridge, g.w)
	for i := range g.slopes {
		row := floats.AddTo(g.moved.RawRowView(i), g.rows.RawRowView(i), z[cols*(i+1):][:cols])
		margin := floats.Dot(g.w, row)
		wrong := 1 / (1 + math.Exp(margin))
		f += share * (max(0, -margin) + math.Log1p(math.Exp(-math.Abs(margin))))
		g.slopes[i], g.bends[i] = -share*wrong, share*wrong*(1-wrong)
		floats.AddScaled(dst[:cols], g.slopes[i], row)
		floats.ScaleTo(dst[cols*(i+1):][:cols], g.slopes[i], g.w)
	}
	return f, nil
}

// HessVec writes ∇²f·v at the z of the last Grad.
func (g *RobustLogistic) HessVec(dst, v []float64) error {
	cols := len(g.w)
	floats.ScaleTo(dst[:cols], g.ridge, v[:cols])
	for i, slope := range g.slopes {
		row, move := g.moved.RawRowView(i), v[cols*(i+1):][:cols]
		change := g.bends[i] * (floats.Dot(v[:cols], row) + floats.Dot(g.w, move))
		floats.AddScaled(dst[:cols], change, row)
		floats.AddScaled(dst[:cols], slope, move)
		floats.AddScaled(floats.ScaleTo(dst[cols*(i+1):][:cols], change, g.w), slope, v[:cols])
	}
	return nil
}

// WorstSlope returns the length of the gradient of max over δ of f at z's weights, which is zero at the solution.
// The adversary's best reply moves every row by the radius against w.
func (g *RobustLogistic) WorstSlope(z []float64) float64 {
	cols, reply, gradient := len(g.w), slices.Clone(z), make([]float64, len(z))
	for i := range g.slopes {
		floats.ScaleTo(reply[cols*(i+1):][:cols], -g.radius/floats.Norm(z[:cols], 2), z[:cols])
	}
	_, _ = g.Grad(gradient, reply) // It never fails.
	return floats.Norm(gradient[:cols], 2)
}
