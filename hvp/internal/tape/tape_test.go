package tape

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/nashgan/nashgan/internal/cpu/team"

	"gonum.org/v1/gonum/floats"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// model grows a program on a batch that is stored with each feature's samples side by side.
type model struct {
	Builder
	rng          *rand.Rand
	samples      int
	inputs       map[Value][]float64
	weights      []Value
	result       Value
	size, ofX    int
	z, direction []float64
}

func (m *model) normals(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 0.4 * m.rng.NormFloat64()
	}
	return x
}

func (m *model) features(x Value) int { return m.Size(x) / m.samples }

func (m *model) batch(features int) Value {
	in := m.Input(m.samples * features)
	m.inputs[in] = m.normals(m.Size(in))
	return m.Transpose(in, m.samples, features)
}

func (m *model) param(size int) Value {
	m.size, m.weights = m.size+size, append(m.weights, m.Param(size))
	return m.weights[len(m.weights)-1]
}

func (m *model) dense(x Value, out int) Value {
	in := m.features(x)
	weights := m.param(in * out)
	if in > 30 {
		weights = m.Scale(weights, 0.3)
	}
	y := m.Product(weights, x, out, m.samples, in, m.rng.IntN(2) == 0)
	return m.Add(y, m.Broadcast(m.param(out), Block{out, m.samples, 1}))
}

func (m *model) total(x Value) Value { return m.Sum(x, Block{1, m.Size(x), 1}) }

// layers holds ways to go on from x that keep the samples apart.
var layers = map[string]func(m *model, x Value) Value{
	"tanh":     func(m *model, x Value) Value { return m.Apply(Tanh, x) },
	"sigmoid":  func(m *model, x Value) Value { return m.Apply(Sigmoid, x) },
	"ramp":     func(m *model, x Value) Value { return m.Ramp(x, BySign{0.2, 1, 1}) },
	"residual": func(m *model, x Value) Value { return m.Add(x, m.Apply(Tanh, m.dense(x, m.features(x)))) },
	"gated":    func(m *model, x Value) Value { return m.Mul(m.Apply(Sin, x), m.dense(x, m.features(x))) },
	"labels":   func(m *model, x Value) Value { return m.Concat(1, x, m.batch(3)) },
	"picked": func(m *model, x Value) Value {
		n := m.features(x)
		var index []int
		for sample := range m.samples {
			index = append(index, sample*n+2, sample*n, sample*n+1, sample*n+1)
		}
		return m.Transpose(m.Gather(m.Transpose(x, n, m.samples), index, 1), m.samples, 4)
	},
	"weighted": func(m *model, x Value) Value { return m.Mul(x, m.Constant(m.normals(m.Size(x))...)) },
	"power":    func(m *model, x Value) Value { return m.Pow(m.Apply(Softplus, x), m.Apply(Sigmoid, x)) },
	"less max": func(m *model, x Value) Value {
		block := Block{1, m.features(x), m.samples}
		return m.Add(x, m.Scale(m.Broadcast(m.Max(x, block), block), -0.5))
	},
	"less mean": lessMean,
	"convolved": func(m *model, x Value) Value {
		c := simd.Convolution{In: simd.Images{Channels: 1, Pixels: m.features(x)}, Out: simd.Images{Channels: 3, Pixels: 4}, Taps: 2, Samples: m.samples}
		for pixel := range 4 {
			c.Links = append(c.Links, simd.Link{Tap: 0, In: pixel, Out: pixel}, simd.Link{Tap: 1, In: pixel + 1, Out: pixel})
		}
		y := m.Add(m.Convolve(c, m.param(6), x), m.Broadcast(m.param(3), Block{3, 4 * m.samples, 1}))
		return m.ConvolveBack(c, m.param(6), m.Apply(Tanh, y))
	},
	"attended": func(m *model, x Value) Value {
		n := m.features(x)
		rows := m.Transpose(m.Apply(Tanh, x), n, m.samples)
		scores := m.Scale(m.BatchedProduct(rows, rows, m.samples, n, n, 1, false, true), 0.2)
		return m.Transpose(m.BatchedProduct(scores, rows, m.samples, n, 1, n, true, false), m.samples, n)
	},
	"embedded": func(m *model, x Value) Value {
		labels := m.Input(m.samples)
		for range m.samples {
			m.inputs[labels] = append(m.inputs[labels], float64(m.rng.IntN(4)))
		}
		return m.Concat(1, x, m.Transpose(m.Lookup(m.param(12), Block{1, 4, 3}, labels), m.samples, 3))
	},
	"slope of max": func(m *model, x Value) Value {
		x = m.Watch(x)
		slope, _ := m.Gradient(m.Max(m.Apply(Sin, x), Block{1, m.features(x), m.samples}), x)
		return slope
	},
	"row sums": func(m *model, x Value) Value {
		n, block := m.features(x), Block{m.samples, m.features(x), 1}
		rows := m.Transpose(x, n, m.samples)
		return m.Transpose(m.Mul(rows, m.Broadcast(m.Apply(Tanh, m.Sum(rows, block)), block)), m.samples, n)
	},
}

// newModel returns a random net with weight decay. Each hidden layer has a width and goes on in one of the given ways.
func newModel(seed uint64, samples int, widths []int, ways ...func(*model, Value) Value) *model {
	m := &model{rng: rand.New(rand.NewPCG(seed, 0)), samples: samples, inputs: map[Value][]float64{}}
	x := m.batch(2)
	for _, width := range widths {
		x = ways[m.rng.IntN(len(ways))](m, m.dense(x, width))
	}
	loss := m.Scale(m.total(m.Apply(Softplus, m.dense(x, 2))), 1/float64(samples))
	m.result, m.ofX = m.Add(m.total(m.Apply(Square, m.weights[0])), loss), 2
	m.param(3) // Nothing uses it.
	m.z, m.direction = m.normals(m.size), m.normals(m.size)
	return m
}

func (m *model) load(t Tape) Tape {
	for in, data := range m.inputs {
		t.SetInput(in, data)
	}
	return t
}

// results returns f, the gradient, and the products with the direction and with each player's part of it.
func (m *model) results(t Tape) []float64 {
	out := make([]float64, 1+4*m.size)
	t.Forward(out[:1], m.z)
	t.Gradient(out[1:][:m.size])
	nx := m.Size(m.weights[0]) + m.Size(m.weights[1])
	for i, zero := range [][2]int{{0, 0}, {0, nx}, {nx, m.size}} {
		v := slices.Clone(m.direction)
		clear(v[zero[0]:zero[1]])
		t.HessVec(out[1+(1+i)*m.size:][:m.size], v)
	}
	return out
}

func assertNear(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if off := floats.Distance(got, want, 2) / floats.Norm(want, 2); !(off <= tolerance) {
		t.Fatalf("%s: off by %.2g", what, off)
	}
}

func TestShardsAddUpToTheWhole(t *testing.T) {
	for name, layer := range layers {
		for seed := range uint64(6) {
			m := newModel(seed, []int{37, 64, 203}[seed%3], []int{5, 17, 20}, layer, layers["tanh"], layer)
			o := Options{ParamsOfX: m.ofX}
			want := m.results(m.load(m.compile(m.split([]Value{m.result}, false), o)))
			for _, count := range []int{2, 3, 11} {
				cost, _ := m.cost([]Value{m.result})
				// Each of these tiny shards repeats some work, which the split must be let off.
				shards := m.splitIn(count, name == "less mean", []Value{m.result}, 2*cost)
				if len(shards) != count {
					t.Fatalf("%s, seed %d: can't split in %d", name, seed, count)
				}
				got := m.results(m.load(m.compile(shards, o)))
				assertNear(t, fmt.Sprintf("%s, seed %d, in %d shards", name, seed, count), got, want, 1e-12)
			}
		}
	}
}

func lessMean(m *model, x Value) Value {
	block := Block{m.features(x), m.samples, 1}
	return m.Apply(Tanh, m.Add(x, m.Scale(m.Broadcast(m.Sum(x, block), block), -1/float64(m.samples))))
}

// rolled adds to each element the next one, which belongs to another sample.
func rolled(m *model, x Value) Value {
	index := make([]int, m.Size(x))
	for i := range index {
		index[i] = (i + 1) % len(index)
	}
	return m.Apply(Tanh, m.Add(x, m.Gather(x, index, 1)))
}

// Wide layers take the transposed copies, and many samples the shards, unless they meet.
func TestDerivativesAgreeWithDifferencesAtEverySize(t *testing.T) {
	tanh := layers["tanh"]
	for name, m := range map[string]*model{
		"narrow": newModel(1, 5, []int{3, 4}, tanh), "long": newModel(2, 1300, []int{24, 33}, tanh, layers["gated"]),
		"neighbours meet": newModel(9, 300, []int{100, 100}, rolled),
		"wide":            newModel(3, 150, []int{100, 110, 97, 101}, tanh), "samples meet": newModel(4, 100, []int{100, 100}, lessMean),
		"shards meet": newModel(4, 300, []int{100, 120}, lessMean),
	} {
		if shards := len(m.split([]Value{m.result}, true)); shards > 1 != (name == "long" || name == "wide" || name == "shards meet") {
			t.Errorf("%s: %d shards", name, shards)
		}
		tape, n := m.load(m.Compile(m.result, Options{ParamsOfX: m.ofX})), m.size
		got, centre := m.results(tape), slices.Clone(m.z)
		const h = 1e-6
		floats.AddScaledTo(m.z, centre, h, m.direction)
		slope := m.results(tape)
		floats.AddScaledTo(m.z, centre, -h, m.direction)
		floats.Sub(slope, m.results(tape))
		floats.Scale(0.5/h, slope)
		gradient, product := got[1:][:n], got[1+n:][:n]
		assertNear(t, name+": gradient", []float64{floats.Dot(gradient, m.direction)}, slope[:1], 1e-6)
		assertNear(t, name+": product", product, slope[1:][:n], 1e-6)
		assertNear(t, name+": the players' products", floats.AddTo(make([]float64, n), got[1+2*n:][:n], got[1+3*n:]), product, 1e-12)
	}
}

func TestThreadsChangeNoBitAndAllocateNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	// These move their vectors in each of the ways: by the caller, with the sums added up together, and all together.
	for _, widths := range [][]int{{24, 24}, {70, 64}, {190, 180}} {
		testThreads(t, newModel(5, 700-2*widths[0], widths, layers["tanh"]))
	}
	testThreads(t, newModel(5, 300, []int{100, 120}, lessMean))
}

func testThreads(t *testing.T, m *model) {
	want := m.results(m.load(m.Compile(m.result, Options{Float32: true, Threads: 1, ParamsOfX: m.ofX})))
	for _, threads := range []int{0, 2, 3} {
		tape := m.load(m.Compile(m.result, Options{Float32: true, Threads: threads, ParamsOfX: m.ofX}))
		machine := tape.(*machine[float32])
		for _, s := range slices.Concat(machine.products[0], machine.products[1], []sweep{machine.gradient, machine.leanGradient}) {
			for i := range s {
				s[i].Insist()
			}
		}
		for _, j := range []*team.Job{&machine.loader, &machine.packer, &machine.drainer} {
			j.Insist()
		}
		for range 3 {
			if !slices.Equal(m.results(tape), want) {
				t.Fatalf("%d threads change the results", threads)
			}
		}
		if machine.team.Threads() < 2 {
			t.Errorf("%d threads left the work to the caller", threads)
		}
		f, dst := make([]float64, 1), make([]float64, m.size)
		// On a busy machine workers end and start again, for which the runtime may allocate.
		allocations := math.Inf(1)
		for try := 0; try < 5 && allocations > 0; try++ {
			allocations = testing.AllocsPerRun(2, func() {
				tape.Forward(f, m.z)
				tape.Gradient(dst)
				tape.HessVec(dst, m.direction)
			})
		}
		if allocations > 0 {
			t.Errorf("%d threads allocate %v times", threads, allocations)
		}
	}
}

func TestThreadsShareTheRowsOfWideLayersAndChangeNoBit(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for _, samples := range []int{24, 37, 100} {
		m := newModel(5, samples, []int{257, 270}, layers["tanh"])
		want := m.results(m.load(m.Compile(m.result, Options{Float32: true, Threads: 1, ParamsOfX: m.ofX})))
		tape := m.load(m.Compile(m.result, Options{Float32: true, Threads: 3, ParamsOfX: m.ofX}))
		if !tape.(*machine[float32]).sharesRows() {
			t.Errorf("a batch of %d doesn't share its rows", samples)
		}
		for range 4 {
			if !slices.Equal(m.results(tape), want) {
				t.Fatalf("threads change the results on a batch of %d", samples)
			}
		}
	}
}

func TestALargeBatchIsFetchedAheadOfItsUse(t *testing.T) {
	m := newModel(5, 2048, []int{64, 64, 64}, layers["tanh"])
	s := m.Compile(m.result, Options{Float32: true, ParamsOfX: m.ofX}).(*machine[float32]).program.groups[0][0]
	fetched, late := 0, 0
	for _, c := range s.products[Both] {
		for _, a := range c.arrays {
			if a != nil && a.region == kept && fetched > 0 && a.offset+a.size > fetched {
				late++
			}
		}
		if c.ahead != nil {
			if fetched > 0 && c.ahead.offset != fetched {
				t.Errorf("one fetch ends at %d, and the next starts at %d", fetched, c.ahead.offset)
			}
			fetched = c.ahead.offset + c.ahead.size
		}
	}
	if fetched == 0 || late > 0 {
		t.Errorf("%d elements are fetched, and %d arrays are read before that", fetched, late)
	}
}

// A run that is resumed takes a lean gradient where the unbroken run kept all for its products.
func TestTheLeanGradientHasTheSameBits(t *testing.T) {
	for name, layer := range layers {
		m := newModel(6, 300, []int{24, 17, 24}, layer)
		if name == "less mean" {
			m = newModel(6, 300, []int{100, 120}, layer)
		}
		tape := m.load(m.Compile(m.result, Options{Float32: true, ParamsOfX: m.ofX}))
		if tape.(*machine[float32]).keeping {
			t.Errorf("%s: there is no lean gradient", name)
		}
		if lean, full := m.results(tape), m.results(tape); !slices.Equal(lean, full) {
			t.Errorf("%s: the gradient changes once there are products", name)
		}
	}
}

func TestALayerTakesThreeProductsAndNoElementwisePass(t *testing.T) {
	count := func(widths ...int) int {
		m := newModel(6, 16, widths, layers["tanh"])
		tape := m.Compile(m.result, Options{ParamsOfX: m.ofX}).(*machine[float64])
		return len(tape.program.groups[0][0].products[Both])
	}
	few, more := count(8, 8), count(8, 8, 8)
	// The fourth call sums the derivative by the bias.
	if more-few != 4 {
		t.Errorf("a layer adds %d calls to a product, want 4", more-few)
	}
}

func TestForwardReusesItsMemoryFromLayerToLayer(t *testing.T) {
	size := func(depth int) int {
		m := newModel(7, 16, slices.Repeat([]int{8}, depth), layers["tanh"])
		return len(m.Compile(m.result, Options{ForwardOnly: true}).(*machine[float64]).groups[0].memories[0][0][scratch])
	}
	if shallow, deep := size(2), size(20); deep != shallow {
		t.Errorf("2 layers take %d elements, and 20 take %d", shallow, deep)
	}
}

func TestANaNInOneShardReachesTheResult(t *testing.T) {
	m := newModel(8, 256, []int{64, 64}, layers["tanh"])
	for _, data := range m.inputs {
		data[len(data)-1] = math.NaN()
	}
	if got := m.results(m.load(m.Compile(m.result, Options{Float32: true}))); !math.IsNaN(got[0]) || !math.IsNaN(got[1]) {
		t.Errorf("f is %v, and the gradient starts with %v", got[0], got[1])
	}
}
