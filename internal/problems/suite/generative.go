package suite

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
	G "gorgonia.org/gorgonia"

	"github.com/nashgan/nashgan/adversarial"
)

// A source writes one draw of the data to row.
type source func(rng *rand.Rand, row []float64)

// dataset holds rows of a source. They are the same for every seed.
type dataset [][]float64

func newDataset(draw source, rows, columns int) dataset {
	rng, d := rand.New(rand.NewPCG(0, 1)), make(dataset, rows)
	for i := range d {
		d[i] = make([]float64, columns)
		draw(rng, d[i])
	}
	return d
}

// batches returns batches of random rows in real, and of normal draws in noise.
func (d dataset) batches(b builder, real, noise *G.Node) adversarial.Batches {
	return func(int, int) error {
		for i := range real.Shape()[0] {
			setRow(real, i, d[b.rng.IntN(len(d))]...)
		}
		b.fillNormal(noise)
		return nil
	}
}

const ringModes, ringRadius, ringDeviation = 8, 2, 0.05

func ringMode(k int) (x, y float64) {
	sin, cos := math.Sincos(2 * math.Pi * float64(k) / ringModes)
	return ringRadius * cos, ringRadius * sin
}

func drawRing(rng *rand.Rand, row []float64) {
	x, y := ringMode(rng.IntN(ringModes))
	row[0], row[1] = x+ringDeviation*rng.NormFloat64(), y+ringDeviation*rng.NormFloat64()
}

// ring is a GAN with the non-saturating loss, on eight narrow modes on a circle.
func ring(act activation) func(seed uint64) game {
	return func(seed uint64) game {
		const batch = 64
		b := newBuilder(seed, G.Float32)
		real, noise := b.matrix("real", batch, 2), b.matrix("noise", batch, 4)
		generator, discriminator := b.mlp("generator", act, 4, 24, 24, 24, 2), b.mlp("discriminator", act, 2, 32, 24, 1)
		fake := generator.apply(noise)
		onFake, batches := discriminator.apply(fake), newDataset(drawRing, 10000, 2).batches(b, real, noise)
		return game{
			loss: logLikelihood(discriminator.apply(real), onFake), xLoss: nonSaturating(onFake), x: generator.weights, y: discriminator.weights,
			batches: batches, score: func() float64 { return missingMass(sample(fake, 10000, batches)) },
		}
	}
}

const imageSide = 6

// drawStroke draws a blurred line with a random centre, angle and length, in pixels from −1 to 1.
func drawStroke(rng *rand.Rand, row []float64) {
	x, y, length := 1.5+2*rng.Float64(), 1.5+2*rng.Float64(), 1+2*rng.Float64()
	sin, cos := math.Sincos(math.Pi * rng.Float64())
	for i := range row {
		dx, dy := float64(i%imageSide)-x, float64(i/imageSide)-y
		along, across := (cos*dx+sin*dy)/length, (cos*dy-sin*dx)/0.6
		row[i] = 1.9*math.Exp(-(along*along+across*across)/2) - 0.95 + 0.03*rng.NormFloat64()
	}
}

// images is an MLP GAN with the non-saturating loss, on small pictures of strokes.
func images(seed uint64) game {
	const batch, pixels = 32, imageSide * imageSide
	b, data := newBuilder(seed, G.Float32), newDataset(drawStroke, 4000, pixels)
	real, noise := b.matrix("real", batch, pixels), b.matrix("noise", batch, 8)
	generator, discriminator := b.mlp("generator", G.Rectify, 8, 48, 48, pixels), b.mlp("discriminator", leaky, pixels, 48, 48, 1)
	fake := G.Must(G.Tanh(generator.apply(noise)))
	onFake, batches := discriminator.apply(fake), data.batches(b, real, noise)
	return game{
		loss: logLikelihood(discriminator.apply(real), onFake), xLoss: nonSaturating(onFake), x: generator.weights, y: discriminator.weights,
		batches: batches, score: func() float64 { return frechet(sample(fake, 4000, batches), data.matrix()) },
	}
}

func drawSpiral(rng *rand.Rand, row []float64) {
	turn := 1.5 * math.Pi * (1 + 2*rng.Float64())
	row[0], row[1] = turn*math.Cos(turn)/7+0.04*rng.NormFloat64(), turn*math.Sin(turn)/7+0.04*rng.NormFloat64()
}

// gradientPenalty is WGAN-GP (Gulrajani et al., 2017) on a spiral, with the penalty's weight at 0.1.
func gradientPenalty(seed uint64) game {
	const batch = 64
	b, data := newBuilder(seed, G.Float32), newDataset(drawSpiral, 10000, 2)
	real, noise, share := b.matrix("real", batch, 2), b.matrix("noise", batch, 4), b.matrix("share", batch, 2)
	generator, critic := b.mlp("generator", G.Rectify, 4, 32, 32, 2), b.mlp("critic", G.Rectify, 2, 32, 32, 1)
	fake := generator.apply(noise)
	// Gorgonia differentiates only by a leaf, so a leaf of zeros is added to the points in between.
	zeros := b.matrix("zeros", batch, 2)
	between := add(add(fake, prod(share, sub(real, fake))), zeros)
	slopes, err := G.Grad(G.Must(G.Sum(critic.apply(between))), zeros)
	if err != nil {
		panic(err)
	}
	length := G.Must(G.Sqrt(add(G.Must(G.Sum(square(slopes[0]), 1)), constant(1e-8, real))))
	onFake, penalty := mean(critic.apply(fake)), mean(square(sub(length, constant(1, real))))
	rows := data.batches(b, real, noise)
	batches := func(step, slot int) error {
		for i := range batch {
			u := b.rng.Float64()
			setRow(share, i, u, u)
		}
		return rows(step, slot)
	}
	return game{
		loss: sub(sub(mean(critic.apply(real)), onFake), times(0.1, penalty)), xLoss: neg(onFake), x: generator.weights, y: critic.weights,
		batches: batches, score: func() float64 { return slicedWasserstein(sample(fake, len(data), batches), data.matrix()) },
	}
}

// leastSquaresGAN is that of Mao et al. (2017), on four modes on a line.
func leastSquaresGAN(seed uint64) game {
	const batch = 128
	drawModes := func(rng *rand.Rand, row []float64) { row[0] = float64(2*rng.IntN(4)-3) + 0.2*rng.NormFloat64() }
	b, data := newBuilder(seed, G.Float32), newDataset(drawModes, 10000, 1)
	real, noise := b.matrix("real", batch, 1), b.matrix("noise", batch, 4)
	generator, discriminator := b.mlp("generator", G.Tanh, 4, 16, 16, 1), b.mlp("discriminator", G.Tanh, 1, 16, 16, 1)
	fake, batches := generator.apply(noise), data.batches(b, real, noise)
	onFake := discriminator.apply(fake)
	fromOne := func(d *G.Node) *G.Node { return mean(square(sub(d, constant(1, d)))) }
	return game{
		loss: neg(add(fromOne(discriminator.apply(real)), mean(square(onFake)))), xLoss: fromOne(onFake), x: generator.weights, y: discriminator.weights,
		batches: batches, score: func() float64 { return slicedWasserstein(sample(fake, len(data), batches), data.matrix()) },
	}
}

// conditional is a conditional GAN on a normal distribution whose mean and deviation follow the label.
// Its small tanh discriminator starts too smooth to see the deviation.
func conditional(seed uint64) game {
	const batch = 128
	truth := func(c float64) (mean, deviation float64) { return 2*c*c - 1, 0.35 + 0.2*c }
	b := newBuilder(seed, G.Float32)
	label, real, noise := b.matrix("label", batch, 1), b.matrix("real", batch, 1), b.matrix("noise", batch, 1)
	generator, discriminator := b.mlp("generator", G.Tanh, 2, 16, 16, 1), b.mlp("discriminator", G.Tanh, 2, 16, 16, 1)
	labelled := func(net mlp, x *G.Node) *G.Node { return net.apply(G.Must(G.Concat(1, x, label))) }
	draw := func(i int, c float64) {
		mean, deviation := truth(c)
		setRow(label, i, c)
		setRow(real, i, mean+deviation*b.rng.NormFloat64())
		setRow(noise, i, b.rng.NormFloat64())
	}
	fake := labelled(generator, noise)
	onFake := labelled(discriminator, fake)
	score := func() (sum float64) {
		labels := []float64{-0.8, -0.4, 0, 0.4, 0.8}
		for _, c := range labels {
			gotMean, gotDeviation := stat.MeanStdDev(sample(fake, testRows, each(batch, func(i int) { draw(i, c) })).RawMatrix().Data, nil)
			mean, deviation := truth(c)
			sum += math.Hypot(gotMean-mean, gotDeviation-deviation) / deviation
		}
		return sum / float64(len(labels))
	}
	return game{
		loss: logLikelihood(labelled(discriminator, real), onFake), xLoss: nonSaturating(onFake), x: generator.weights, y: discriminator.weights,
		batches: each(batch, func(i int) { draw(i, 2*b.rng.Float64()-1) }), score: score,
	}
}

// drawSheet draws from a curved surface in six dimensions.
func drawSheet(rng *rand.Rand, row []float64) {
	u, v := 2*rng.Float64()-1, 2*rng.Float64()-1
	copy(row, []float64{u + v, u - v, 2 * u * v, math.Sin(2 * u), 2*v*v - 1, math.Cos(2 * (u + v))})
	for i := range row {
		row[i] += 0.02 * rng.NormFloat64()
	}
}

// autoencoder is an adversarial autoencoder (Makhzani et al., 2016). It is scored on what it decodes from its normal prior.
func autoencoder(seed uint64) game {
	const batch, columns, code = 64, 6, 2
	b, data := newBuilder(seed, G.Float32), newDataset(drawSheet, 10000, columns)
	real, prior := b.matrix("real", batch, columns), b.matrix("prior", batch, code)
	encoder, decoder := b.mlp("encoder", G.Rectify, columns, 24, 24, code), b.mlp("decoder", G.Rectify, code, 24, 24, columns)
	discriminator, encoded := b.mlp("discriminator", leaky, code, 24, 24, 1), encoder.apply(real)
	onCode, decoded, batches := discriminator.apply(encoded), decoder.apply(prior), data.batches(b, real, prior)
	return game{
		loss:  logLikelihood(discriminator.apply(prior), onCode),
		xLoss: add(mean(square(sub(decoder.apply(encoded), real))), times(0.1, nonSaturating(onCode))),
		x:     slices.Concat(encoder.weights, decoder.weights), y: discriminator.weights,
		batches: batches, score: func() float64 { return slicedWasserstein(sample(decoded, len(data), batches), data.matrix()) },
	}
}
