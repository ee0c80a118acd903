package tape

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Observe returns x, and has each Forward copy it to dst.
func (b *Builder) Observe(x Value, dst []float64) Value {
	return b.push(&observe{dst: dst}, b.Size(x), x)
}

type observe struct {
	memoryBound
	dst []float64
}

func (p *observe) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	// Every shard that needs the value has all of it.
	if r.shard.index == 0 {
		r.compute(kernelOf(p.dst, storeKernel, storeKernel), nil, xs[0].value.array)
	}
	return linear{y, xs[0], r.scale(1), r.scale(1)}
}

func (*observe) gradient(_ *Builder, _ Value, _ int, g Value) Value { return g }
func (*observe) shard(*sharder, node, window) Value                 { return none }

func storeKernel[T simd.Float](dst []float64, o *operands[T]) { o.Store(dst, o.x[0]) }
