package adversarial

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/nn"
	"github.com/nashgan/nashgan/optim"
)

// normed fits 3 + 2·label, for labels of ±1, through a BatchNorm. A batch of one label would give 3.
type normed struct {
	net            *nn.Sequential
	label, y, loss *G.Node
}

func newNormed() (m normed) {
	g := G.NewGraph()
	m.net = ok(nn.NewSequential(g, "net", tensor.Float32, []int{1}, nn.GlorotUniform(1, 1), nn.Dense{Units: 3}, nn.BatchNorm{}, nn.Dense{Units: 1}))
	m.label = G.NodeFromAny(g, matrix(G.Float32, 32, make([]float64, 32)...), G.WithName("label"))
	m.y = G.NewScalar(g, G.Float32, G.WithName("y"), G.WithValue(float32(1)))
	target := ok(G.Add(ok(G.Mul(m.label, G.NewConstant(float32(2)))), G.NewConstant(float32(3))))
	m.loss = ok(G.Sub(ok(G.Mean(ok(G.Square(ok(G.Sub(ok(m.net.Apply(m.label)), target)))))), ok(G.Square(m.y))))
	return m
}

// batches gives each label 16 times, in a random order.
func (m normed) batches(step, slot int) error {
	for i, at := range rand.New(rand.NewPCG(uint64(step), uint64(slot))).Perm(32) {
		m.label.Value().Data().([]float32)[at] = float32(i%2*2 - 1)
	}
	return nil
}

func (m normed) stepper(batches Batches) *Stepper {
	return ok(New(m.loss, m.net.Params(), G.Nodes{m.y}, batches, &Settings{Optimizer: optim.Settings{Rule: "gda", Rate: 0.03}}))
}

// sampler applies the net again, to two samples of the label 1.
func (m normed) sampler() *G.Node {
	return ok(m.net.Apply(G.NodeFromAny(m.loss.Graph(), matrix(G.Float32, 2, 1, 1), G.WithName("ones"))))
}

func assertSample(t *testing.T, what string, node *G.Node, want float64, options ...hvp.Option) {
	t.Helper()
	if got := ok(Sample(node, 1, nil, options...)).At(0, 0); !(math.Abs(got-want) < 0.1) {
		t.Errorf("%s: the sample is %v, want %v", what, got, want)
	}
}

func TestRunningStatisticsBelongToTheLayerAndAreAveragedAndSaved(t *testing.T) {
	m, restored, bare := newNormed(), newNormed(), newNormed()
	stepper, statistics := m.stepper(m.batches), newStatistics(hvp.Statistics(m.loss))
	if want := []float64{0, 0, 0, 1, 1, 1}; !slices.Equal(statistics.read(nil), want) {
		t.Errorf("the statistics start at %v", statistics.read(nil))
	}
	sum, total, weight := make([]float64, 6), 0.0, 1.0
	for step := range 300 {
		ok(stepper.Step())
		floats.AddScaled(sum, weight, statistics.read(nil))
		total, weight = total+weight, weight*float64(step+averageRecency)/float64(step+1)
		ok(0, stepper.UseAverage())
	}
	if floats.Scale(1/total, sum); !floats.EqualApprox(statistics.read(nil), sum, 1e-6) {
		t.Errorf("with the average the statistics are %v, want %v", statistics.read(nil), sum)
	}
	sampler := m.sampler()
	assertSample(t, "trained", sampler, 5)
	assertSample(t, "as in training", sampler, 3, hvp.Training())

	second := restored.stepper(restored.batches)
	ok(0, second.Restore(bytes.NewReader(saved(stepper))))
	assertSample(t, "restored", restored.sampler(), 5)
	ok(stepper.Step())
	if ok(second.Step()); !bytes.Equal(saved(stepper), saved(second)) {
		t.Error("the restored run goes on otherwise")
	}

	for i, n := range bare.net.Params() {
		ok(0, G.Let(n, m.net.Params()[i].Value()))
	}
	sampler = bare.sampler()
	_, err := Sample(sampler, 1, nil)
	assertError(t, err, "no running statistics", "hvp.Statistics")
	for i, own := range hvp.Statistics(sampler) {
		ok(0, tensor.Copy(own, statistics.tensors[i]))
	}
	assertSample(t, "loaded by hand", sampler, 5)
}

// Release 7c18876 wrote this file after 300 steps. Never make it again.
func TestTheStatisticsThatAReleasedFileLacksAreMeasured(t *testing.T) {
	file := ok(os.ReadFile("testdata/v2-batchnorm.safetensors"))
	m := newNormed()
	stepper, sampler := m.stepper(func(int, int) error { return io.EOF }), m.sampler()
	ok(0, stepper.Restore(bytes.NewReader(file)))
	_, err := Sample(sampler, 1, nil)
	assertError(t, err, "no running statistics")

	stepper = m.stepper(m.batches)
	ok(0, stepper.Restore(bytes.NewReader(file)))
	assertSample(t, "restored", sampler, 5)
	ok(0, stepper.UseAverage())
	if assertSample(t, "averaged", sampler, 5); len(stepper.Warnings()) != 1 {
		t.Errorf("the warnings are %q", stepper.Warnings())
	}
}

func TestSampleDropsNothingAndRepeatsItsDrawsOnlyWithASeed(t *testing.T) {
	noise := G.GaussianRandomNode(G.NewGraph(), G.Float64, 0, 1, 50, 2)
	draw := func(node *G.Node, options ...hvp.Option) *mat.Dense { return ok(Sample(node, 80, nil, options...)) }
	seeded, dropped := draw(noise, hvp.Seed(0)), ok(G.Dropout(noise, 0.5))
	got := [...]bool{mat.Equal(draw(noise), draw(noise)), mat.Equal(seeded, draw(dropped, hvp.Seed(0))), mat.Equal(seeded, draw(dropped, hvp.Seed(0), hvp.Training()))}
	if got != [...]bool{false, true, false} {
		t.Errorf("without a seed, with one, and in training, the draws are equal: %v", got)
	}
}
