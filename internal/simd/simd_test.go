package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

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

func agree(got, want, tolerance float64) bool {
	if math.IsInf(want, 0) || math.IsNaN(want) {
		return got == want || math.IsNaN(got) && math.IsNaN(want)
	}
	return math.Abs(got-want) <= tolerance
}

// A call runs one kernel on operands from the arena, with sizes that follow from its source.
type call[T Float] func(k *Kernels[T], a *arena[T], add bool)

func calls[T Float]() map[string]call[T] {
	shape := func(a *arena[T]) Shape { return Shape{1 + a.rng.IntN(11), 1 + a.rng.IntN(90), 1 + a.rng.IntN(20)} }
	activation := func(pick func(*Kernels[T]) Activation[T]) call[T] {
		return func(k *Kernels[T], a *arena[T], _ bool) {
			n := a.rng.IntN(70)
			pick(k)(a.slice(n), a.slice(n), a.slice(n), a.slice(n))
		}
	}
	return map[string]call[T]{
		"Product": func(k *Kernels[T], a *arena[T], add bool) {
			s := shape(a)
			var bias []T
			if a.rng.IntN(2) == 0 {
				bias = a.slice(s.M)
			}
			k.Product(a.slice(s.M*s.N), a.slice(s.M*s.K), a.slice(s.K*s.N), bias, s, a.rng.IntN(2) == 0, add)
		},
		"Dots": func(k *Kernels[T], a *arena[T], add bool) {
			s := shape(a)
			s.N, s.K = s.K, s.N
			k.Dots(a.slice(s.M*s.N), a.slice(s.M*s.K), a.slice(s.N*s.K), s, add)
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
		"Tanh":     activation(func(k *Kernels[T]) Activation[T] { return k.Tanh }),
		"Sigmoid":  activation(func(k *Kernels[T]) Activation[T] { return k.Sigmoid }),
		"Softplus": activation(func(k *Kernels[T]) Activation[T] { return k.Softplus }),
	}
}

func TestKernelsAgreeWithTwinsAndKeepToTheirSlices(t *testing.T) {
	testTwins(t, Best32(), single)
	testTwins(t, Best64(), double)
}

func testTwins[T Float](t *testing.T, best *Kernels[T], p precision) {
	for name, call := range calls[T]() {
		t.Run(fmt.Sprintf("%s/%T", name, T(0)), func(t *testing.T) {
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
	for _, k := range []*Kernels[float64]{Best64(), portable[float64]()} {
		a := &arena[float64]{rng: rand.New(rand.NewPCG(2, 2))}
		for range 100 {
			s := Shape{1 + a.rng.IntN(11), 1 + a.rng.IntN(40), 1 + a.rng.IntN(20)}
			left, right := mat.NewDense(s.M, s.K, a.slice(s.M*s.K)), mat.NewDense(s.K, s.N, a.slice(s.K*s.N))
			data := func(m mat.Matrix) []float64 { return mat.DenseCopyOf(m).RawMatrix().Data }
			var want mat.Dense
			want.Mul(left, right)

			bias, got := a.slice(s.M), mat.NewDense(s.M, s.N, slices.Repeat([]float64{math.NaN()}, s.M*s.N))
			k.Product(got.RawMatrix().Data, data(left), data(right), nil, s, false, false)
			k.Product(got.RawMatrix().Data, data(left.T()), data(right), bias, s, true, true)
			k.Dots(got.RawMatrix().Data, data(left), data(right.T()), s, true)
			want.Apply(func(i, _ int, x float64) float64 { return 3*x + bias[i] }, &want)
			if !mat.EqualApprox(got, &want, 1e-11) {
				t.Fatalf("%s kernels differ from gonum at %+v", k.Name, s)
			}
		}
	}
}

func TestActivationsAreAccurateToAFewUlps(t *testing.T) {
	testActivations(t, Best32(), single)
	testActivations(t, Best64(), double)
	testActivations(t, portable[float32](), single)
	testActivations(t, portable[float64](), double)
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
		c.kernel(got[0], got[1], got[2], x)
		for i, v := range x {
			for order, want := range c.want(float64(v)) {
				if !agree(float64(got[order][i]), want, 16*p.eps*math.Abs(want)+p.tiny) {
					t.Fatalf("%s %s in %T: derivative %d at %v is %v, want %v", k.Name, c.name, v, order, v, got[order][i], want)
				}
			}
		}
	}
}
