package suite

import (
	"math"
	"math/rand/v2"
	"slices"

	G "gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/optim"
)

// testRows is the number of fresh rows that a supervised model is scored on.
const testRows = 6400

// meanOver returns the mean of cost over a node's outputs on fresh rows. draw fills row i of the inputs, and returns its truth.
func meanOver(output *G.Node, draw func(i int) float64, cost func(got, truth float64) float64) (sum float64) {
	var truths []float64
	got := sample(output, testRows, each(output.Shape()[0], func(i int) { truths = append(truths, draw(i)) }))
	for i := range testRows {
		sum += cost(got.At(i, 0), truths[i]) / testRows
	}
	return sum
}

func squaredError(got, truth float64) float64 { return (got - truth) * (got - truth) }

// drawMoons writes a point of the two moons, centred, and then its label.
func drawMoons(rng *rand.Rand, row []float64) {
	sin, cos := math.Sincos(math.Pi * rng.Float64())
	row[2] = float64(rng.IntN(2))
	side := 1 - 2*row[2]
	row[0], row[1] = side*(cos-0.5)+0.1*rng.NormFloat64(), side*(sin-0.25)+0.1*rng.NormFloat64()
}

// domains is domain-adversarial training (Ganin et al., 2016). The source is two moons, and the target, without labels, the same turned by 35°.
func domains(seed uint64) game {
	const batch = 64
	b, data := newBuilder(seed, G.Float32), newDataset(drawMoons, 10000, 3)
	source, labels, target := b.matrix("source", batch, 2), b.matrix("labels", batch, 1), b.matrix("target", batch, 2)
	encoder, head, critic := b.mlp("encoder", G.Tanh, 2, 16, 8), b.mlp("head", nil, 8, 1), b.mlp("critic", G.Tanh, 8, 16, 1)
	ofSource, ofTarget := G.Must(G.Tanh(encoder.apply(source))), G.Must(G.Tanh(encoder.apply(target)))
	sin, cos := math.Sincos(35 * math.Pi / 180)
	draw := func(i int) (targetLabel float64) {
		s, t := data[b.rng.IntN(len(data))], data[b.rng.IntN(len(data))]
		setRow(source, i, s[:2]...)
		setRow(labels, i, s[2])
		setRow(target, i, cos*t[0]-sin*t[1], sin*t[0]+cos*t[1])
		return t[2]
	}
	wrong := func(logit, label float64) float64 { return math.Abs(label - (1+math.Copysign(1, logit))/2) }
	onTarget := head.apply(ofTarget)
	return game{
		loss: add(crossEntropy(head.apply(ofSource), labels), logLikelihood(critic.apply(ofSource), critic.apply(ofTarget))),
		x:    slices.Concat(encoder.weights, head.weights), y: critic.weights,
		batches: each(batch, func(i int) { draw(i) }), score: func() float64 { return meanOver(onTarget, draw, wrong) },
	}
}

// drawConfounded writes an instrument, a treatment and an outcome. The outcome is |treatment|, plus a noise that also moves the treatment.
func drawConfounded(rng *rand.Rand, row []float64) {
	instrument, confounder := 6*rng.Float64()-3, rng.NormFloat64()
	treatment := instrument + confounder + 0.1*rng.NormFloat64()
	copy(row, []float64{instrument, treatment, math.Abs(treatment) + confounder + 0.1*rng.NormFloat64()})
}

// instruments is instrumental-variable regression, against a critic who looks for what the instrument says about the residual (Bennett et al., 2019).
func instruments(seed uint64) game {
	const batch = 128
	b, data := newBuilder(seed, G.Float32), newDataset(drawConfounded, 20000, 3)
	inputs := G.Nodes{b.matrix("instrument", batch, 1), b.matrix("treatment", batch, 1), b.matrix("outcome", batch, 1)}
	net, critic := b.mlp("net", leaky, 1, 20, 20, 1), b.mlp("critic", leaky, 1, 20, 20, 1)
	draw := func(i int) (effect float64) {
		row := data[b.rng.IntN(len(data))]
		for j, input := range inputs {
			setRow(input, i, row[j])
		}
		return math.Abs(row[1])
	}
	predicted, bet := net.apply(inputs[1]), critic.apply(inputs[0])
	return game{
		loss: sub(mean(prod(bet, sub(inputs[2], predicted))), times(0.25, mean(square(bet)))), x: net.weights, y: critic.weights,
		batches: each(batch, func(i int) { draw(i) }), score: func() float64 { return math.Sqrt(meanOver(predicted, draw, squaredError)) },
	}
}

// drawApplicant writes two features, a group of 0 or 1, and the chance of a positive label.
func drawApplicant(rng *rand.Rand, row []float64) {
	u, v, group := rng.NormFloat64(), rng.NormFloat64(), float64(rng.IntN(2))
	copy(row, []float64{u, v, group, 1 / (1 + math.Exp(-(1.5*u + math.Sin(2*v) + 1.5*group - 0.5)))})
}

// rateCap is the most that a group's mean prediction may be.
const rateCap = 0.3

// cappedPrediction is the q that minimises the cross-entropy from the chance p, plus multiplier·q.
func cappedPrediction(p, multiplier float64) float64 {
	return 2 * p / (1 + multiplier + math.Sqrt((1+multiplier)*(1+multiplier)-4*multiplier*p))
}

// bisect returns where a falling function crosses zero, between low and high.
func bisect(low, high float64, f func(float64) float64) float64 {
	for range 30 {
		if middle := (low + high) / 2; f(middle) > 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// rateConstraints is a classifier whose rate of positives is capped in each of two groups, trained by its
// Lagrangian (Cotter et al., 2019). The best such classifier has a closed form, given the multipliers.
func rateConstraints(seed uint64) game {
	const batch = 64
	b, data := newBuilder(seed, G.Float32), newDataset(drawApplicant, 4000, 4)
	features, labels, groups := b.matrix("features", batch, 3), b.matrix("labels", batch, 1), b.matrix("groups", batch, 2)
	classifier, multipliers := b.mlp("classifier", G.Rectify, 3, 24, 24, 1), b.matrix("multipliers", 2, 1)
	logits := classifier.apply(features)
	predicted := G.Must(G.Sigmoid(logits))
	draw := func(i int) []float64 {
		row := data[b.rng.IntN(len(data))]
		setRow(features, i, row[:3]...)
		setRow(groups, i, 1-row[2], row[2])
		setRow(labels, i, math.Floor(row[3]+b.rng.Float64()))
		return row
	}
	score := func() float64 {
		var best [2]float64
		for group := range best {
			best[group] = bisect(0, 20, func(multiplier float64) (excess float64) {
				for _, row := range data {
					if int(row[2]) == group {
						excess += cappedPrediction(row[3], multiplier) - rateCap
					}
				}
				return excess
			})
		}
		truth := func(i int) float64 { row := draw(i); return cappedPrediction(row[3], best[int(row[2])]) }
		return meanOver(predicted, truth, func(got, truth float64) float64 { return math.Abs(got - truth) })
	}
	return game{
		loss: add(crossEntropy(logits, labels), mean(prod(G.Must(G.Mul(groups, multipliers)), sub(predicted, constant(rateCap, predicted))))),
		x:    classifier.weights, y: G.Nodes{multipliers}, setY: optim.Box([]float64{0, 0}, []float64{math.Inf(1), math.Inf(1)}),
		batches: each(batch, func(i int) { draw(i) }), score: score,
	}
}

// robustRegression fits one net to four sites, against an adversary who weights them (Sagawa et al., 2020). Each site adds its
// own offset to the same curve. The worst site's error is least at the offset midway between the extreme ones, which is 0.
func robustRegression(seed uint64) game {
	const batch = 64
	offsets := []float64{-0.6, 0.3, 0.5, 0.6}
	b := newBuilder(seed, G.Float32)
	features, targets, sites := b.matrix("features", batch, 2), b.matrix("targets", batch, 1), b.matrix("sites", batch, len(offsets))
	net, weights := b.mlp("net", G.Tanh, 2, 24, 24, 1), b.matrix("weights", len(offsets), 1)
	for site := range offsets {
		setRow(weights, site, 1/float64(len(offsets)))
	}
	for i := range batch {
		row := make([]float64, len(offsets))
		row[i%len(offsets)] = float64(len(offsets))
		setRow(sites, i, row...)
	}
	draw := func(i int) float64 {
		u, v := 4*b.rng.Float64()-2, 4*b.rng.Float64()-2
		curve := math.Sin(2*u) + u*v/2
		setRow(features, i, u, v)
		setRow(targets, i, curve+offsets[i%len(offsets)]+0.2*b.rng.NormFloat64())
		return curve
	}
	predicted := net.apply(features)
	return game{
		loss: mean(prod(G.Must(G.Mul(sites, weights)), square(sub(predicted, targets)))),
		x:    net.weights, y: G.Nodes{weights}, setY: optim.Simplex(len(offsets)),
		batches: each(batch, func(i int) { draw(i) }),
		score:   func() float64 { return math.Sqrt(meanOver(predicted, draw, squaredError)) },
	}
}
