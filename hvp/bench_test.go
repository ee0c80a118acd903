package hvp

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// gorgoniaProduct is H·v on Gorgonia's own machine. A second Grad on one graph
// returns first derivatives again, so ⟨∇f, v⟩ is replayed into a fresh graph first.
type gorgoniaProduct struct {
	machine gorgonia.VM
	result  []gorgonia.Value
}

func newGorgoniaProduct(m testGAN, v []float64) *gorgoniaProduct {
	params, fresh := append(m.x, m.y...), gorgonia.NewGraph()
	copies := map[*gorgonia.Node]*gorgonia.Node{}
	var replay func(*gorgonia.Node) *gorgonia.Node
	replay = func(n *gorgonia.Node) *gorgonia.Node {
		switch kids := children(n); {
		case copies[n] != nil:
		case n.Op() == nil:
			copies[n] = gorgonia.NodeFromAny(fresh, n.Value(), gorgonia.WithName(n.Name()))
		case len(kids) == 0:
			copies[n] = fresh.Constant(n.Value())
		default:
			for i := range kids {
				kids[i] = replay(kids[i])
			}
			copies[n] = must(gorgonia.ApplyOp(n.Op(), kids...))
		}
		return copies[n]
	}
	var terms, by gorgonia.Nodes
	for i, grad := range ok(gorgonia.Grad(m.f, params...)) {
		size := params[i].DataSize()
		direction := gorgonia.NodeFromAny(fresh, dense(m.f.Dtype(), v[:size], params[i].Shape()...), gorgonia.WithName(fmt.Sprint("v", i)))
		terms, by, v = append(terms, must(gorgonia.Sum(must(gorgonia.HadamardProd(replay(grad), direction))))), append(by, replay(params[i])), v[size:]
	}
	p := &gorgoniaProduct{result: make([]gorgonia.Value, len(by))}
	for i, n := range ok(gorgonia.Grad(must(gorgonia.ReduceAdd(terms)), by...)) {
		gorgonia.Read(n, &p.result[i])
	}
	p.machine = gorgonia.NewTapeMachine(fresh)
	return p
}

func (p *gorgoniaProduct) run() {
	p.machine.Reset()
	ok(0, p.machine.RunAll())
}

// paperProducts returns H·v on the paper's nets at batch 128, on our tape and on Gorgonia's, once they agree.
func paperProducts(t testing.TB, dtype tensor.Dtype) (ours, theirs func()) {
	m := newTestGAN(1, dtype, 128, 1, 1, 8, 8)
	game := ok(Compile(m.f, m.x, m.y))
	z := game.Params()
	v, hv := normals(rand.New(rand.NewPCG(1, 1)), len(z)), make([]float64, len(z))
	ok(game.Grad(hv, z))
	rival := newGorgoniaProduct(m, v)
	t.Cleanup(func() { rival.machine.Close() })
	ours = func() { ok(0, game.HessVec(hv, v)) }
	ours()
	rival.run()
	assertNear(t, "Hv against Gorgonia's", hv, flat(rival.result...), 1000*game.Precision())
	return ours, rival.run
}

func TestHessVecAgreesWithGorgoniasReplayedGraph(t *testing.T) {
	paperProducts(t, tensor.Float32)
	paperProducts(t, tensor.Float64)
}

// BenchmarkHessVec takes turns between the two, so that drift in the machine's speed cancels in their ratio.
func BenchmarkHessVec(b *testing.B) {
	for _, dtype := range []tensor.Dtype{tensor.Float32, tensor.Float64} {
		b.Run(dtype.Name(), func(b *testing.B) {
			ours, theirs := paperProducts(b, dtype)
			timed := func(product func(), times int) float64 {
				start := time.Now()
				for range times {
					product()
				}
				return float64(time.Since(start).Nanoseconds()) / float64(times)
			}
			var ourTime, theirTime float64
			for b.Loop() {
				ourTime, theirTime = ourTime+timed(ours, 1000), theirTime+timed(theirs, 10)
			}
			b.ReportMetric(ourTime/float64(b.N), "ns/op")
			b.ReportMetric(theirTime/float64(b.N), "gorgonia-ns/op")
			b.ReportMetric(theirTime/ourTime, "times-faster")
		})
	}
}
