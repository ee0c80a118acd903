package suite

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/optim"
)

// The solutions of these models lie much farther from the first weights than Glorot's are large, or much nearer.

// budgets is a policy that spends on so many goods, trained by its Lagrangian. It maximises the mean of worth·log(spent),
// and each good's mean spending is capped. The best policy spends worth/multiplier, and the largest multiplier is given.
func budgets(goods int, largest float64) func(seed uint64) game {
	return func(seed uint64) game {
		const batch = 64
		b := newBuilder(seed, G.Float32)
		context, worth, caps := b.matrix("context", batch, 2), b.matrix("worth", batch, goods), b.matrix("caps", batch, goods)
		policy, multipliers := b.mlp("policy", G.Tanh, 2, 24, 24, goods), b.matrix("multipliers", goods, 1)
		multiplier := func(good int) float64 { return largest * (1 - 0.7*float64(good)/float64(goods)) }
		row := make([]float64, goods)
		for i := range batch {
			for good := range row {
				row[good] = 1 / multiplier(good)
			}
			setRow(caps, i, row...)
		}
		// Each good's mean worth is 1.
		draw := func(i int) {
			u, v := 2*b.rng.Float64()-1, 2*b.rng.Float64()-1
			for good := range row {
				sin, cos := math.Sincos(float64(good + 1))
				row[good] = 1 + 0.5*math.Sin(2*(cos*u+sin*v))
			}
			setRow(context, i, u, v)
			setRow(worth, i, row...)
		}
		logSpent := policy.apply(context)
		spent := G.Must(G.Exp(logSpent))
		score := func() (sum float64) {
			var worths [][]float64
			got := sample(spent, testRows, each(batch, func(i int) { draw(i); worths = append(worths, slices.Clone(row)) }))
			for i := range testRows {
				for good, w := range worths[i] {
					sum += math.Abs(got.At(i, good)*multiplier(good)/w - 1)
				}
			}
			return sum / float64(testRows*goods)
		}
		return game{
			loss: sub(mean(G.Must(G.Mul(sub(spent, caps), multipliers))), times(float64(goods), mean(prod(worth, logSpent)))),
			x:    policy.weights, y: G.Nodes{multipliers}, setY: optim.NonNegative(goods), batches: each(batch, draw), score: score,
		}
	}
}

// perturbations is adversarial training of a linear classifier on a full batch (Madry et al., 2018). y moves each example within a box.
func perturbations(seed uint64) game {
	const rows, columns, radius, ridge = 200, 5, 0.3, 0.01
	b := newBuilder(seed, G.Float32)
	// Each example has been multiplied by its label.
	examples, moves, w := b.matrix("examples", rows, columns), b.matrix("moves", rows, columns), b.mlp("classifier", nil, columns, 1).weights[0]
	data := mat.NewDense(rows, columns, nil)
	for i := range rows {
		for j := range columns {
			data.Set(i, j, 0.9-0.2*float64(j)+b.rng.NormFloat64())
		}
		setRow(examples, i, data.RawRowView(i)...)
	}
	// The worst move takes radius·‖w‖₁ off each margin, so proximal gradient descent finds the robust classifier.
	best, slope := make([]float64, columns), make([]float64, columns)
	for range 1000 {
		floats.ScaleTo(slope, ridge, best)
		shrink, loss := 0.0, radius*floats.Norm(best, 1)
		for i := range rows {
			miss := 1 / (1 + math.Exp(floats.Dot(best, data.RawRowView(i))-loss)) / rows
			floats.AddScaled(slope, -miss, data.RawRowView(i))
			shrink += radius * miss
		}
		for j, v := range floats.AddScaledTo(slope, best, -1, slope) {
			best[j] = math.Copysign(max(0, math.Abs(v)-shrink), v)
		}
	}
	bound := slices.Repeat([]float64{radius}, rows*columns)
	return game{
		loss: add(mean(softplus(neg(G.Must(G.Mul(add(examples, moves), w))))), times(ridge*columns/2, mean(square(w)))),
		x:    G.Nodes{w}, y: G.Nodes{moves}, setY: optim.Box(floats.ScaleTo(make([]float64, len(bound)), -1, bound), bound),
		score: func() float64 {
			return floats.Distance(sample(w, columns, nil).RawMatrix().Data, best, 2) / floats.Norm(best, 2)
		},
	}
}

// fineTuning trains a regression net by least squares, and then makes it fool a new critic as well, as in Ledig et al. (2017).
func fineTuning(seed uint64) game {
	const batch = 64
	b := newBuilder(seed, G.Float32)
	features, targets := b.matrix("features", batch, 2), b.matrix("targets", batch, 1)
	net, critic := b.mlp("net", G.Tanh, 2, 24, 24, 1), b.mlp("critic", leaky, 3, 24, 24, 1)
	draw := func(i int) (truth float64) {
		u, v := 4*b.rng.Float64()-2, 4*b.rng.Float64()-2
		truth = math.Sin(1.5*u) * math.Cos(v)
		setRow(features, i, u, v)
		setRow(targets, i, truth+0.2*b.rng.NormFloat64())
		return truth
	}
	predicted, batches := net.apply(features), each(batch, func(i int) { draw(i) })
	misfit := mean(square(sub(predicted, targets)))
	adam := optim.Settings{Rule: "simgda", Scaler: "adam", Rate: 0.03, Schedule: optim.Schedule{Steps: 1200}}
	stepper, err := adversarial.New(misfit, net.weights, nil, batches, &adversarial.Settings{Optimizer: adam, Compile: []hvp.Option{hvp.Threads(1)}})
	for err == nil && stepper.Steps() < adam.Schedule.Steps {
		_, err = stepper.Step()
	}
	if err != nil {
		panic(err)
	}
	judge := func(outputs *G.Node) *G.Node { return critic.apply(G.Must(G.Concat(1, features, outputs))) }
	onFake := judge(predicted)
	return game{
		loss: logLikelihood(judge(targets), onFake), xLoss: add(misfit, times(0.1, nonSaturating(onFake))), x: net.weights, y: critic.weights,
		batches: batches, score: func() float64 { return math.Sqrt(meanOver(predicted, draw, squaredError)) },
	}
}

// transport learns the optimal map between two distributions of size 10, against a potential (Korotin et al., 2023).
// The target is the source under the gradient of a convex function, which is therefore that map.
func transport(seed uint64) game {
	const batch, size = 64, 10
	b := newBuilder(seed, G.Float32)
	source, target := b.matrix("source", batch, 2), b.matrix("target", batch, 2)
	net, potential := b.mlp("map", leaky, 2, 24, 24, 2), b.mlp("potential", leaky, 2, 24, 24, 1)
	optimal := func(u, v float64) []float64 {
		return []float64{size * (0.8*u + 0.3*v + 0.5*math.Tanh(2*u) + 1), size * (0.3*u + 0.6*v - 0.5)}
	}
	draw := func(i int) (truth []float64) {
		u, v := b.rng.NormFloat64(), b.rng.NormFloat64()
		setRow(source, i, size*u, size*v)
		setRow(target, i, optimal(b.rng.NormFloat64(), b.rng.NormFloat64())...)
		return optimal(u, v)
	}
	moved := net.apply(source)
	score := func() float64 {
		var truths []float64
		got := sample(moved, testRows, each(batch, func(i int) { truths = append(truths, draw(i)...) }))
		return floats.Distance(got.RawMatrix().Data, truths, 2) / floats.Norm(truths, 2)
	}
	return game{
		loss: add(mean(square(sub(moved, source))), sub(mean(potential.apply(target)), mean(potential.apply(moved)))),
		x:    net.weights, y: potential.weights, batches: each(batch, func(i int) { draw(i) }), score: score,
	}
}
