package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// precision gives the unit round-off of a type, and the size below which the kernels may flush to zero.
type precision struct{ eps, tiny float64 }

var (
	single = precision{0x1p-24, 1e-36}
	double = precision{0x1p-53, 1e-305}
)

var awkward = []float64{
	0, math.Copysign(0, -1), math.Inf(1), math.Inf(-1), math.NaN(),
	1e-30, -1e-30, 1e-6, 9, -9, 20, -20, 43.6, -43.6, 87.5, -87.5, 104, -104, 355, -355, 709, -709, 800, -800,
}

const guard, guardValue = 19, -12345

// arena hands out misaligned slices between guard values.
type arena[T Float] struct {
	rng     *rand.Rand
	special bool
	whole   [][]T
}

func (a *arena[T]) slice(n int) []T {
	whole := slices.Repeat([]T{guardValue}, n+2*guard)
	a.whole = append(a.whole, whole)
	s := whole[guard : guard+n : guard+n]
	for i := range s {
		s[i] = T(3 * a.rng.NormFloat64())
		if a.special && a.rng.IntN(12) == 0 {
			s[i] = T(awkward[a.rng.IntN(len(awkward))])
		}
	}
	return s
}

// maybe returns a slice or nil.
func (a *arena[T]) maybe(n int) []T {
	if a.rng.IntN(2) == 0 {
		return nil
	}
	return a.slice(n)
}

// terms returns the factors of one product or of two.
func (a *arena[T]) terms(s Shape) Terms[T] {
	return Terms[T]{a.slice(s.M * s.K), a.slice(s.K * s.N), a.maybe(s.M * s.K), a.slice(s.K * s.N)}
}

// convolution returns one along a line, with any stride and padding, and its three arrays.
func (a *arena[T]) convolution() (c Convolution, filter, in, out []T) {
	images := func() Images { return Images{1 + a.rng.IntN(13), 1 + a.rng.IntN(7)} }
	c = Convolution{In: images(), Out: images(), Taps: 1 + a.rng.IntN(3), Samples: []int{1, 3, 16, 21}[a.rng.IntN(4)]}
	stride, pad := 1+a.rng.IntN(2), a.rng.IntN(3)
	for pixel := range c.Out.Pixels {
		for tap := range c.Taps {
			if from := pixel*stride + tap - pad; from >= 0 && from < c.In.Pixels {
				c.Links = append(c.Links, Link{tap, from, pixel})
			}
		}
	}
	return c, a.slice(c.Out.Channels * c.In.Channels * c.Taps), a.slice(c.In.Channels * c.In.Pixels * c.Samples), a.slice(c.Out.Channels * c.Out.Pixels * c.Samples)
}

// sliding returns the axis of a filter that slides over so many pixels.
func sliding(in, taps, stride, pad int) Axis {
	a := Axis{In: in, Out: (in+2*pad-taps)/stride + 1, Taps: taps}
	for i := range a.Out * taps {
		if from := i/taps*stride + i%taps - pad; 0 <= from && from < in {
			a.Links = append(a.Links, Link{i % taps, from, i / taps})
		}
	}
	return a
}

func square(in, out, samples int, down, across Axis) Convolution {
	both := down.By(across)
	return Convolution{Images{in, both.In}, Images{out, both.Out}, both.Taps, samples, both.Links, down, across}
}

func TestKaratsubaKeepsEveryLink(t *testing.T) {
	for i := range 7 * 5 * 3 * 3 {
		a := sliding(5+i%7, 1+i/7%5, 1+i/35%3, i/105)
		f, weights := a.karatsuba(), map[Link]int{}
		for _, l := range f.links {
			for _, tap := range f.taps[l.Tap] {
				for _, in := range f.in[l.In] {
					for _, out := range f.out[l.Out] {
						weights[Link{tap.Index, in.Index, out.Index}] += 1 - 2*flag(in.Negative)
					}
				}
			}
		}
		for _, l := range a.Links {
			weights[l]--
		}
		for l, excess := range weights {
			if excess != 0 {
				t.Fatalf("%+v: the link %v counts %d times too often", a, l, excess)
			}
		}
	}
}

func TestConvolutionsAreTheirDefinition(t *testing.T) {
	// Operands of these sizes are packed, and the result's channels go in turns. The second takes Karatsuba's way.
	wide := []Convolution{
		{In: Images{64, 16}, Out: Images{48, 16}, Taps: 4, Samples: 16, Links: []Link{{0, 0, 0}, {0, 1, 1}, {3, 15, 1}, {2, 7, 15}}},
		square(96, 128, 16, sliding(6, 4, 2, 0), sliding(7, 2, 1, 0)),
	}
	if c := wide[1]; len(c.cheapestFactoring().links) >= len(c.Links) {
		t.Error("no product is saved")
	}
	for _, k := range all64() {
		for seed := range uint64(50) {
			c, filter, in, out := (&arena[float64]{rng: rand.New(rand.NewPCG(seed, 0))}).convolution()
			if a := (&arena[float64]{rng: rand.New(rand.NewPCG(seed, 1))}); seed < uint64(len(wide)) {
				c = wide[seed]
				filter, in, out = a.slice(c.Out.Channels*c.In.Channels*c.Taps), a.slice(c.In.Channels*c.In.Pixels*c.Samples), a.slice(c.Out.Channels*c.Out.Pixels*c.Samples)
			}
			want := [3][]float64{make([]float64, len(filter)), make([]float64, len(in)), make([]float64, len(out))}
			channels := c.Out.Channels * c.In.Channels
			for _, l := range c.Links {
				for both := range channels {
					for sample := range c.Samples {
						w, x, y := both*c.Taps+l.Tap, (both%c.In.Channels*c.In.Pixels+l.In)*c.Samples+sample, (both/c.In.Channels*c.Out.Pixels+l.Out)*c.Samples+sample
						want[0][l.Tap*channels+both] += in[x] * out[y]
						want[1][x] += filter[w] * out[y]
						want[2][y] += filter[w] * in[x]
					}
				}
			}
			got, s := [3][]float64{slices.Clone(filter), slices.Clone(in), slices.Clone(out)}, k.NewStencil(c)
			work := make([]float64, s.Work())
			k.Correlate(got[0], in, out, work, s)
			k.ConvolveBack(got[1], filter, out, nil, work, s, false)
			k.Convolve(got[2], filter, in, nil, work, s, false)
			for i := range got {
				if !floats.EqualApprox(got[i], want[i], 1e-11) {
					t.Fatalf("%s, seed %d: array %d is wrong", k.Name, seed, i)
				}
			}
		}
	}
}

func agree(got, want, tolerance float64) bool {
	if math.IsInf(want, 0) || math.IsNaN(want) {
		return got == want || math.IsNaN(got) && math.IsNaN(want)
	}
	return math.Abs(got-want) <= tolerance
}

// A call runs one kernel on operands from the arena, with sizes that follow from its source.
type call[T Float] func(k *Kernels[T], a *arena[T], add bool)

func calls[T Float]() map[string]call[T] {
	shape := func(a *arena[T]) Shape {
		return Shape{1 + a.rng.IntN(30), []int{1 + a.rng.IntN(130), 4 + 4*a.rng.IntN(12)}[a.rng.IntN(2)], 1 + a.rng.IntN(20)}
	}
	activation := func(pick func(*Kernels[T]) Activation[T]) call[T] {
		return func(k *Kernels[T], a *arena[T], _ bool) {
			n := a.rng.IntN(150)
			var outputs [3][]T
			for order := range 1 + a.rng.IntN(3) {
				outputs[order] = a.slice(n)
			}
			pick(k)(outputs[0], outputs[1], outputs[2], a.slice(n))
		}
	}
	return map[string]call[T]{
		"Fused": func(k *Kernels[T], a *arena[T], add bool) {
			s := shape(a)
			f := &Fused[T]{Shape: s, Terms: a.terms(s), TransposeA: a.rng.IntN(2) == 0, Bias: a.maybe(s.M), Gate: a.maybe(s.M * s.N), P: a.maybe(s.M * s.N), Q: a.slice(s.M * s.N)}
			f.Ahead = a.maybe(200)
			k.Fused(a.slice(s.M*s.N), f, add)
		},
		"RunRows": func(k *Kernels[T], a *arena[T], add bool) {
			s := shape(a)
			var c Call[T]
			c.SetFused(k, a.slice(s.M*s.N), &Fused[T]{Shape: s, Terms: a.terms(s), TransposeA: a.rng.IntN(2) == 0, Bias: a.maybe(s.M)}, add)
			c.RunRows(RowsTogether, s.M)
			c.RunRows(0, RowsTogether)
		},
		"Dots": func(k *Kernels[T], a *arena[T], add bool) {
			s := shape(a)
			s.N, s.K = s.K, s.N
			terms := a.terms(s)
			k.Dots(a.slice(s.M*s.N), &terms, s, add)
		},
		"Transpose": func(k *Kernels[T], a *arena[T], _ bool) {
			s := shape(a)
			k.Transpose(a.slice(s.M*s.K), a.slice(s.M*s.K), s.M, s.K)
		},
		"Load and Store": func(k *Kernels[T], a *arena[T], _ bool) {
			n := a.rng.IntN(70)
			wide := make([]float64, n)
			k.Store(wide, a.slice(n))
			slices.Reverse(wide)
			k.Load(a.slice(n), wide)
			singles := make([]float32, n)
			convert(singles, a.slice(n))
			k.LoadSingles(a.slice(n), singles)
		},
		"Scale": func(k *Kernels[T], a *arena[T], add bool) {
			n := a.rng.IntN(70)
			k.Scale(a.slice(n), a.slice(n), a.slice(1)[0], add)
		},
		"Mul": func(k *Kernels[T], a *arena[T], add bool) {
			n := a.rng.IntN(70)
			k.Mul(a.slice(n), a.slice(n), a.slice(n), add)
		},
		"MulPair": func(k *Kernels[T], a *arena[T], add bool) {
			n := a.rng.IntN(70)
			k.MulPair(a.slice(n), a.slice(n), a.slice(n), a.slice(n), a.slice(n), add)
		},
		"MeanSquare and InverseRoot": func(k *Kernels[T], a *arena[T], _ bool) {
			n := a.rng.IntN(70)
			k.MeanSquare(a.slice(n), a.slice(n), a.slice(n), 0.75, 0.125)
			squares := a.slice(n)
			mul(squares, squares, squares, false)
			k.InverseRoot(a.slice(n), squares, 3, 0.5)
		},
		"Ramp": func(k *Kernels[T], a *arena[T], _ bool) {
			n := a.rng.IntN(70)
			k.Ramp(a.maybe(n), a.slice(n), a.slice(n), 0.25, 3, -1)
		},
		"Larger and Pick": func(k *Kernels[T], a *arena[T], add bool) {
			n := a.rng.IntN(70)
			index := a.slice(n)
			k.Larger(a.slice(n), index, a.slice(n), 7)
			k.Pick(a.slice(n), a.slice(n), index, 7, add)
		},
		"Convolve": func(k *Kernels[T], a *arena[T], add bool) {
			c, filter, in, out := a.convolution()
			k.Convolve(out, filter, in, a.maybe(c.Out.Channels), nil, k.NewStencil(c), add)
		},
		"ConvolveBack": func(k *Kernels[T], a *arena[T], add bool) {
			c, filter, in, out := a.convolution()
			k.ConvolveBack(in, filter, out, a.maybe(c.In.Channels), nil, k.NewStencil(c), add)
		},
		"Correlate": func(k *Kernels[T], a *arena[T], _ bool) {
			c, filter, in, out := a.convolution()
			s := k.NewStencil(c)
			k.Correlate(filter, in, out, make([]T, s.Work()), s)
		},
		"mix": func(k *Kernels[T], a *arena[T], add bool) {
			m := k.NewStencil(Convolution{}).newMixing(combinations{{{2, true}, {0, false}, {1, true}}, {}, {{1, false}}}, 16, 16, 16, 48, 50)
			k.mixAll(a.slice(16*48), a.slice(16*50), a.maybe(16), &m, 16, add)
		},
		"Tanh":     activation(func(k *Kernels[T]) Activation[T] { return k.Tanh }),
		"Sigmoid":  activation(func(k *Kernels[T]) Activation[T] { return k.Sigmoid }),
		"Softplus": activation(func(k *Kernels[T]) Activation[T] { return k.Softplus }),
	}
}

func TestKernelsAgreeWithTwinsAndKeepToTheirSlices(t *testing.T) {
	for _, k := range all32()[1:] {
		testTwins(t, k, single)
	}
	for _, k := range all64()[1:] {
		testTwins(t, k, double)
	}
}

func testTwins[T Float](t *testing.T, best *Kernels[T], p precision) {
	for name, call := range calls[T]() {
		t.Run(fmt.Sprintf("%s/%s/%T", best.Name, name, T(0)), func(t *testing.T) {
			for seed := range uint64(400) {
				run := func(k *Kernels[T]) [][]T {
					a := &arena[T]{rng: rand.New(rand.NewPCG(seed, 1)), special: seed%4 >= 2}
					call(k, a, seed%2 == 0)
					return a.whole
				}
				got, want := run(best), run(portable[T]())
				largest := 0.0
				for _, whole := range want {
					for _, x := range whole[guard : len(whole)-guard] {
						if x := math.Abs(float64(x)); x > largest && !math.IsInf(x, 0) {
							largest = x
						}
					}
				}
				for i := range want {
					for j, x := range got[i] {
						if outside := j < guard || j >= len(got[i])-guard; outside && x != guardValue {
							t.Fatalf("seed %d: wrote outside operand %d, at %d", seed, i, j-guard)
						}
						if !agree(float64(x), float64(want[i][j]), 64*p.eps*largest) {
							t.Fatalf("seed %d: operand %d, element %d is %v; the twin has %v", seed, i, j-guard, x, want[i][j])
						}
					}
				}
			}
		})
	}
}

func TestProductsAgreeWithGonum(t *testing.T) {
	for _, k := range all64() {
		a := &arena[float64]{rng: rand.New(rand.NewPCG(2, 2))}
		for range 100 {
			s := Shape{1 + a.rng.IntN(11), 1 + a.rng.IntN(40), 1 + a.rng.IntN(20)}
			left, right := mat.NewDense(s.M, s.K, a.slice(s.M*s.K)), mat.NewDense(s.K, s.N, a.slice(s.K*s.N))
			data := func(m mat.Matrix) []float64 { return mat.DenseCopyOf(m).RawMatrix().Data }
			var want mat.Dense
			want.Mul(left, right)

			bias, got := a.slice(s.M), mat.NewDense(s.M, s.N, slices.Repeat([]float64{math.NaN()}, s.M*s.N))
			k.Product(got.RawMatrix().Data, data(left), data(right), s, false)
			k.Fused(got.RawMatrix().Data, &Fused[float64]{Shape: s, Terms: Terms[float64]{A: data(left.T()), B: data(right)}, TransposeA: true, Bias: bias}, true)
			k.Dots(got.RawMatrix().Data, &Terms[float64]{A: data(left), B: data(right.T())}, s, true)
			gate, p, q, turned := a.slice(s.M*s.N), a.slice(s.M*s.N), a.slice(s.M*s.N), make([]float64, s.K*s.N)
			k.Transpose(turned, data(right.T()), s.N, s.K)
			k.Fused(got.RawMatrix().Data, &Fused[float64]{Shape: s, Terms: Terms[float64]{data(left), data(right), data(left), turned}, Bias: bias, Gate: gate, P: p, Q: q}, true)
			want.Apply(func(i, j int, x float64) float64 {
				at := i*s.N + j
				return 3*x + bias[i] + (2*x+bias[i])*gate[at] + p[at]*q[at]
			}, &want)
			if !mat.EqualApprox(got, &want, 1e-11) {
				t.Fatalf("%s kernels differ from gonum at %+v", k.Name, s)
			}
		}
	}
}

// A large product is taken in slabs or fetches its result, and threads share its rows.
func TestLargeProductsAgreeWithGonumHoweverTheirRowsAreSplit(t *testing.T) {
	for _, k := range all64() {
		a := &arena[float64]{rng: rand.New(rand.NewPCG(3, 3))}
		for i := range 24 {
			s := []Shape{{131, 5, 257}, {25, 33, 1400}, {410, 1, 81}, {190, 177, 3}}[i%4]
			size, add := s.M*s.N, a.rng.IntN(2) == 0
			f := &Fused[float64]{Shape: s, Terms: a.terms(s), TransposeA: true, Bias: a.maybe(s.M), Gate: a.maybe(size), P: a.maybe(size), Q: a.slice(size)}
			whole, split := a.slice(size), a.slice(size)
			copy(split, whole)
			want := fusedByGonum(f)
			if add {
				floats.Add(want, whole)
			}
			k.Fused(whole, f, add)
			if !floats.EqualApprox(whole, want, 1e-10) {
				t.Fatalf("%s kernels differ from gonum at %+v", k.Name, s)
			}
			var c Call[float64]
			c.SetFused(k, split, f, add)
			at := RowsTogether * (1 + a.rng.IntN(s.M/RowsTogether))
			c.RunRows(at, s.M)
			c.RunRows(0, at)
			if !slices.Equal(split, whole) {
				t.Fatalf("%s kernels give other bits at %+v when split at row %d", k.Name, s, at)
			}
		}
	}
}

// fusedByGonum computes an f whose A is transposed.
func fusedByGonum(f *Fused[float64]) []float64 {
	var sum, second mat.Dense
	sum.Mul(mat.NewDense(f.K, f.M, f.A).T(), mat.NewDense(f.K, f.N, f.B))
	if f.A2 != nil {
		second.Mul(mat.NewDense(f.K, f.M, f.A2).T(), mat.NewDense(f.K, f.N, f.B2))
		sum.Add(&sum, &second)
	}
	result := sum.RawMatrix().Data
	for at := range result {
		if f.Bias != nil {
			result[at] += f.Bias[at/f.N]
		}
		if f.Gate != nil {
			result[at] *= f.Gate[at]
		}
		if f.P != nil {
			result[at] += f.P[at] * f.Q[at]
		}
	}
	return result
}

func TestVectorsAgreeWithTheirFormulas(t *testing.T) {
	a := &arena[float64]{rng: rand.New(rand.NewPCG(3, 3))}
	for n := range 70 {
		x, y, square, combined, roots := a.slice(n), a.slice(n), a.slice(n), a.slice(n), a.slice(n)
		floats.MulTo(square, y, y)
		Combine(combined, 2, x, -3, y)
		InverseFourthRoots(roots, square, 4, 0.5)
		for i := range x {
			if !agree(combined[i], 2*x[i]-3*y[i], 1e-13) || !agree(roots[i], math.Pow(2*math.Abs(y[i])+0.5, -0.5), 1e-13) {
				t.Fatalf("element %d of %d: Combine gives %v and InverseFourthRoots %v for %v and %v", i, n, combined[i], roots[i], x[i], y[i])
			}
		}
		if got, want := Dot(x, y), floats.Dot(x, y); !agree(got, want, 1e-12) {
			t.Fatalf("Dot of %d elements is %v, want %v", n, got, want)
		}
	}
	for _, whole := range a.whole {
		if whole[guard-1] != guardValue || whole[len(whole)-guard] != guardValue {
			t.Fatalf("a kernel wrote outside its %d elements", len(whole)-2*guard)
		}
	}
}

func TestAdamAgreesWithItsTwinAndEndsAtZero(t *testing.T) {
	c := Adam{SquareMemory: 0.9, SquareFactor: 2, MeanMemory: 0.75, MeanFactor: 3, Epsilon: 0.1, OfStep: -0.5, OfPrevious: 0.25}
	for n := range 200 {
		run := func(update func(z, previous, mean, square, d []float64)) []float64 {
			a := &arena[float64]{rng: rand.New(rand.NewPCG(uint64(n), 4))}
			square := a.slice(n / 4)
			floats.Mul(square, square)
			update(a.slice(n/4), a.maybe(n/4), a.maybe(n/4), square, a.slice(n/4))
			return slices.Concat(a.whole...)
		}
		if got, want := run(c.Update), run(c.update); !floats.EqualApprox(got, want, 1e-13) {
			t.Fatalf("%d elements: got %v, want %v", n/4, got, want)
		}
	}
	z, mean, square := []float64{0}, []float64{1}, []float64{1}
	for range 7000 {
		c.Update(z, nil, mean, square, []float64{0})
	}
	if least := min(mean[0], square[0]); least != 0 && least < 1e-300 {
		t.Errorf("the means decay to %v and %v, which is denormal", mean[0], square[0])
	}
}

func TestBestTakesTheWidestKernelsThatWork(t *testing.T) {
	all := all32()
	widest := all[len(all)-1]
	if got, got64 := Best32().Name, Best64().Name; got != widest.Name || got64 != widest.Name {
		t.Errorf("the best kernels are %s and %s, want %s", got, got64, widest.Name)
	}
	faulty := *widest
	faulty.Tanh = faulty.Sigmoid
	if best(append(all, &faulty)) != widest {
		t.Error("faulty kernels were chosen")
	}
}

// avo hands out registers 16 to 31 when it runs short, and only AVX-512 has those.
func TestAVX2KernelsKeepToSixteenRegisters(t *testing.T) {
	source, err := os.ReadFile("kernels_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	if line := regexp.MustCompile(`.*\b[XY](1[6-9]|[23]\d)\b.*`).Find(source); line != nil {
		t.Errorf("%s needs AVX-512", line)
	}
}

func TestActivationsAreAccurateToAFewUlps(t *testing.T) {
	for _, k := range all32() {
		testActivations(t, k, single)
	}
	for _, k := range all64() {
		testActivations(t, k, double)
	}
}

func testActivations[T Float](t *testing.T, k *Kernels[T], p precision) {
	var x []T
	for _, v := range append(awkward, 3e38, -3e38) {
		x = append(x, T(v))
	}
	for v := 1e-8; v < 1000; v *= 1.003 {
		x = append(x, T(v), T(-v))
	}
	sech2 := func(v float64) float64 { return 1 / math.Cosh(v) / math.Cosh(v) }
	logistic := func(v float64) float64 { return 1 / (1 + math.Exp(-v)) }
	for _, c := range []struct {
		name   string
		kernel Activation[T]
		want   func(v float64) [3]float64
	}{
		{"tanh", k.Tanh, func(v float64) [3]float64 {
			return [3]float64{math.Tanh(v), sech2(v), -2 * math.Tanh(v) * sech2(v)}
		}},
		{"sigmoid", k.Sigmoid, func(v float64) [3]float64 {
			return [3]float64{logistic(v), sech2(v/2) / 4, -math.Tanh(v/2) * sech2(v/2) / 4}
		}},
		{"softplus", k.Softplus, func(v float64) [3]float64 {
			y := v
			if v < 50 {
				y = math.Log1p(math.Exp(v))
			}
			return [3]float64{y, logistic(v), sech2(v/2) / 4}
		}},
	} {
		got := [3][]T{make([]T, len(x)), make([]T, len(x)), make([]T, len(x))}
		// Each number of outputs has a loop of its own.
		for outputs := len(got); outputs > 0; outputs-- {
			clear(got[outputs:])
			c.kernel(got[0], got[1], got[2], x)
			for i, v := range x {
				wants := c.want(float64(v))
				for order, want := range wants[:outputs] {
					if !agree(float64(got[order][i]), want, 16*p.eps*math.Abs(want)+p.tiny) {
						t.Fatalf("%s %s in %T: derivative %d of %d at %v is %v, want %v", k.Name, c.name, v, order, outputs, v, got[order][i], want)
					}
				}
			}
		}
	}
}

// A loss such as log(1 − sigmoid(x)) would otherwise jump between a number and −Inf.
func TestASaturatedSigmoidIsExactlyOne(t *testing.T) {
	x, y := make([]float32, 1000), make([]float32, 1000)
	for i := range x {
		x[i] = 18 + float32(i)/10
	}
	for _, k := range all32() {
		if k.Sigmoid(y, nil, nil, x); slices.Min(y) != 1 || slices.Max(y) != 1 {
			t.Errorf("%s gives %v to %v", k.Name, slices.Min(y), slices.Max(y))
		}
	}
}

func TestProductsAllocateNothing(t *testing.T) {
	for _, k := range all32() {
		c, x, s := make([]float32, 20*20), make([]float32, 20*20), Shape{20, 20, 20}
		if allocations := testing.AllocsPerRun(3, func() {
			k.Product(c, x, x, s, false)
			k.Dots(c, &Terms[float32]{A: x, B: x}, s, false)
			k.Tanh(c, nil, nil, x)
		}); allocations > 0 {
			t.Errorf("the %s kernels allocate %v times", k.Name, allocations)
		}
	}
}
