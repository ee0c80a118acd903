package nets

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/batches"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim"
)

// plainNet is an MLP on one sample, written without a graph.
func plainNet(weights, x []float64, widths ...int) []float64 {
	for layer, out := range widths {
		y := slices.Clone(weights[len(x)*out:][:out])
		for i, xi := range x {
			floats.AddScaled(y, xi, weights[i*out:][:out])
		}
		for j := 0; j < out && layer < len(widths)-1; j++ {
			y[j] = math.Tanh(y[j])
		}
		x, weights = y, weights[(len(x)+1)*out:]
	}
	return x
}

// textbook returns f and the generator's objective on the game's batch.
func textbook(m Model, game *Game, z []float64) (f, generator float64) {
	nx, _ := game.Dims()
	d := func(x []float64) float64 { return plainNet(z[nx:], x, m.Hidden[0], 1)[0] }
	sigmoid := func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
	steepness := func(x []float64) float64 {
		return floats.Norm(fd.Gradient(nil, d, x, &fd.Settings{Formula: fd.Central, Step: 1e-4}), 2)
	}
	p := game.current
	batch := len(doubles(p.real)) / m.dim()
	for i := range batch {
		real, fake := doubles(p.real)[m.dim()*i:][:m.dim()], plainNet(z, doubles(p.generator.latent)[m.Latent*i:][:m.Latent], m.Hidden[0], m.dim())
		if m.Loss == gan.Bounded {
			f += math.Tanh(d(real)) - math.Tanh(d(fake)) - m.Penalty/2*(d(real)*d(real)+d(fake)*d(fake))
			continue
		}
		if m.Loss == gan.Relativistic {
			f += math.Log(sigmoid(d(real)-d(fake))) - m.Penalty/2*math.Pow(steepness(real), 2)
			generator -= math.Log(sigmoid(d(fake) - d(real)))
			continue
		}
		if m.Loss == gan.WGANGP {
			between := floats.SubTo(make([]float64, m.dim()), real, fake)
			floats.AddScaledTo(between, fake, doubles(p.mix)[m.dim()*i], between)
			f += d(real) - d(fake) - m.Penalty*math.Pow(steepness(between)-1, 2)
			generator -= d(fake)
			continue
		}
		f += math.Log(sigmoid(d(real))) + math.Log(1-sigmoid(d(fake))) - m.Penalty/2*math.Pow(steepness(real), 2)
		generator -= math.Log(sigmoid(d(fake)))
	}
	return f / float64(batch), generator / float64(batch)
}

func TestLossesAreTheTextbookOnes(t *testing.T) {
	for _, loss := range gan.Losses() {
		for _, c := range []struct {
			data  string
			batch int
		}{{"ring8", 5}, {"ring8", 1}, {"mog4", 4}, {"mog4", 1}} {
			source := batches.New(ok(data.Builtin(c.data)).Sample(200, 1), 1, true)
			m := Model{Shape: []int{source.Dim()}, Latent: 3, Hidden: []int{4}, Loss: loss, Seed: 1}
			if DefaultPenalty(loss) > 0 {
				m.Penalty = 0.7
			}
			game := ok(m.Game(source, 9, c.batch))
			objectives := map[optim.Game]func([]float64) float64{game: func(z []float64) float64 { f, _ := textbook(m, game, z); return f }}
			if own := game.XObjective(); (own != nil) != slices.Contains([]gan.Loss{gan.NonSaturating, gan.WGANGP, gan.Relativistic}, loss) {
				t.Errorf("%s: the generator's own objective is %v", loss, own)
			} else if own != nil {
				objectives[own] = func(z []float64) float64 { _, generator := textbook(m, game, z); return generator }
			}
			ok(0, game.Draw(7, 2))
			for objective, want := range objectives {
				checkDerivatives(t, string(loss)+" on "+c.data, objective, want)
			}
		}
	}
}

func checkDerivatives(t *testing.T, name string, g optim.Game, want func([]float64) float64) {
	nx, ny := g.Dims()
	z, v, grad, product := make([]float64, nx+ny), make([]float64, nx+ny), make([]float64, nx+ny), make([]float64, nx+ny)
	random := rng.New(1, rng.Weights)
	random.Normal(z)
	random.Normal(v)
	f := ok(g.Grad(grad, z))
	ok(0, g.HessVec(product, v))
	const h = 1e-4
	gradient := func(along float64) []float64 {
		return fd.Gradient(nil, want, floats.AddScaledTo(make([]float64, len(z)), z, along, v), &fd.Settings{Formula: fd.Central, Step: h})
	}
	wantProduct := gradient(10 * h)
	floats.Sub(wantProduct, gradient(-10*h))
	floats.Scale(1/(20*h), wantProduct)
	if math.Abs(f-want(z)) > 1e-5 || !floats.EqualApprox(grad, gradient(0), 5e-5) || !floats.EqualApprox(product, wantProduct, 5e-3) {
		t.Errorf("%s: got f %v, gradient %v and product %v, want %v, %v and %v", name, f, grad, product, want(z), gradient(0), wantProduct)
	}
}

func TestAFlatCriticHasFiniteDerivatives(t *testing.T) {
	game := ok(Model{Shape: []int{2}, Latent: 1, Hidden: []int{3}, Loss: gan.WGANGP, Penalty: 2}.Game(ringBatches(), 4))
	z, grad, product := make([]float64, len(game.Start())), game.Start(), game.Start()
	f := ok(game.Grad(grad, z))
	ok(0, game.HessVec(product, game.Start()))
	if sum := floats.Sum(grad) + floats.Sum(product); math.Abs(f+2) > 1e-3 || sum-sum != 0 {
		t.Errorf("f %v, gradient %v, product %v", f, grad, product)
	}
}

func TestALinearCriticPaysForItsWeights(t *testing.T) {
	game := ok(Model{Shape: []int{2}, Latent: 1, Loss: gan.WGANGP, Penalty: 2}.Game(ringBatches(), 1))
	// The generator gives the real row, and the critic's weights are (3, 4).
	real := doubles(game.current.real)
	if f := ok(game.Grad(game.Start(), []float64{0, 0, real[0], real[1], 3, 4, 0})); math.Abs(f+2*(5-1)*(5-1)) > 1e-4 {
		t.Errorf("f is %v", f)
	}
}

func TestInterpolatesAreUniformAndFollowFromTheStep(t *testing.T) {
	game := ok(Model{Shape: []int{2}, Latent: 1, Hidden: []int{2}, Loss: gan.WGANGP, EvenNoise: true}.Game(ringBatches(), 2000))
	shares := func(step, slot int) []float64 {
		ok(0, game.Draw(step, slot))
		return doubles(game.current.mix)
	}
	first := shares(3, 0)
	if slices.Equal(first, shares(4, 0)) || slices.Equal(first, shares(3, 1)) || !slices.Equal(first, shares(3, 0)) {
		t.Error("the shares must follow from the step and the slot")
	}
	if mean, variance := stat.MeanVariance(first, nil); math.Abs(mean-0.5) > 0.03 || math.Abs(12*variance-1) > 0.1 {
		t.Errorf("the shares have mean %v and variance %v", mean, variance)
	}
}

func TestStepsAllocateNothing(t *testing.T) {
	for _, loss := range gan.Losses() {
		game := ok(Model{Shape: []int{2}, Latent: 2, Hidden: []int{4}, Loss: loss, BuildGenerator: Flat(linear(nil))}.Game(ringBatches(), 16, 8))
		optimizer := ok(optim.NewOptimizer(game, game.Start(), nil))
		if n := testing.AllocsPerRun(20, func() { ok(optimizer.Step()) }); n > 0 {
			t.Errorf("%s: a step allocates %v times", loss, n)
		}
	}
}

func doubles(f Feed) (rows []float64) {
	for _, x := range f.Values {
		rows = append(rows, float64(x))
	}
	return rows
}
