package tape

import (
	"fmt"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Convolve returns the output of c for a filter and an input.
func (b *Builder) Convolve(c simd.Convolution, filter, in Value) Value {
	return b.contract(convolution{&c, c.Samples}, roleOutput, filter, in)
}

// ConvolveBack is the transposed convolution: it takes images in the shape of c's output to ones in that of its input.
func (b *Builder) ConvolveBack(c simd.Convolution, filter, out Value) Value {
	return b.contract(convolution{&c, c.Samples}, roleInput, filter, out)
}

// ConvolveUpsampled is Convolve on an input whose pixel i is the pixel source[i] of in. The taps that read
// one pixel of in are added up first, which saves five ninths of a 3×3 filter's work after doubling.
func (b *Builder) ConvolveUpsampled(c simd.Convolution, source []int, filter, in Value) Value {
	tapsOf, merged := map[simd.Link][]int{}, c
	merged.In.Pixels, merged.Links, merged.Down = b.Size(in)/c.In.Channels/c.Samples, nil, simd.Axis{}
	for _, l := range c.Links {
		ends := simd.Link{In: source[l.In], Out: l.Out}
		if tapsOf[ends] == nil {
			merged.Links = append(merged.Links, ends)
		}
		tapsOf[ends] = append(tapsOf[ends], l.Tap)
	}
	// sums has a row for each set of taps, with ones at those.
	sums, rowOf := make([]float64, 0), map[string]int{}
	for i, ends := range merged.Links {
		merged.Links[i].Tap = remember(rowOf, fmt.Sprint(tapsOf[ends]), func() int {
			row := make([]float64, c.Taps)
			for _, tap := range tapsOf[ends] {
				row[tap] = 1
			}
			sums = append(sums, row...)
			return len(rowOf)
		})
	}
	if merged.Taps = len(rowOf); merged.Taps == 0 {
		return b.Fill(0, c.Out.Channels*c.Out.Pixels*c.Samples)
	}
	byTap := b.Transpose(b.Constant(sums...), merged.Taps, c.Taps)
	return b.Convolve(merged, b.Product(filter, byTap, c.Out.Channels*c.In.Channels, merged.Taps, c.Taps, false), in)
}

// convolution is the form of a convolution on some of its samples.
type convolution struct {
	all     *simd.Convolution
	samples int
}

func (c convolution) images(r role) simd.Images {
	if r == roleInput {
		return c.all.In
	}
	return c.all.Out
}

func (c convolution) size(r role) int {
	if r == roleFilter {
		return c.all.Out.Channels * c.all.In.Channels * c.all.Taps
	}
	return c.images(r).Channels * c.images(r).Pixels * c.samples
}

func (c convolution) rows(r role) Block {
	if r == roleFilter {
		return Block{}
	}
	return Block{c.images(r).Channels, c.images(r).Pixels * c.samples, 1}
}

// work asks for shards of one vector of samples, since a filter is small and images are not.
func (c convolution) work() work {
	return work{samples: c.samples, perSample: c.all.Out.Channels * c.all.In.Channels * len(c.all.Links), perShard: vectorLanes}
}

func (c convolution) shard(result role, w window) (trilinearForm, [3]Block) {
	axes := [3]Block{roleInput: {c.size(roleInput) / c.samples, c.samples, 1}, roleOutput: {c.size(roleOutput) / c.samples, c.samples, 1}}
	if w.axis != axes[result] {
		return nil, axes
	}
	return convolution{c.all, w.to - w.from}, axes
}

func (c convolution) contract(r *recorder, dst *accumulator, result role, x [3]*array, bias *array) {
	s := remember(r.stencils, c, func() *simd.Stencil {
		own := *c.all
		own.Samples = c.samples
		if r.isFloat32 {
			return simd.Best32().NewStencil(own)
		}
		return simd.Best64().NewStencil(own)
	})
	// The last output decides whether a call adds.
	work := newAccumulator(s.Work())
	switch result {
	case roleOutput:
		r.compute(kernelOf(s, convolveKernel, convolveKernel), []*accumulator{&work, dst}, x[roleFilter], x[roleInput], bias)
	case roleInput:
		r.compute(kernelOf(s, convolveBackKernel, convolveBackKernel), []*accumulator{&work, dst}, x[roleFilter], x[roleOutput], bias)
	case roleFilter:
		byTap := newAccumulator(dst.size)
		r.compute(kernelOf(s, correlateKernel, correlateKernel), []*accumulator{&work, &byTap}, x[roleInput], x[roleOutput])
		r.transpose(s.Taps, dst.size/s.Taps)(dst, &byTap)
	}
}

func convolveKernel[T simd.Float](s *simd.Stencil, o *operands[T]) {
	o.Convolve(o.x[1], o.x[2], o.x[3], o.x[4], o.x[0], s, o.add)
}

func convolveBackKernel[T simd.Float](s *simd.Stencil, o *operands[T]) {
	o.ConvolveBack(o.x[1], o.x[2], o.x[3], o.x[4], o.x[0], s, o.add)
}

func correlateKernel[T simd.Float](s *simd.Stencil, o *operands[T]) {
	o.Correlate(o.x[1], o.x[2], o.x[3], o.x[0], s)
}
