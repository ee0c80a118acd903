package simd

import (
	"fmt"
	"slices"
)

// Link says that a tap of a filter joins a pixel of the input to one of the output.
type Link struct{ Tap, In, Out int }

// Images is the shape of a batch that is stored as channels×pixels×samples. Since a
// vector holds one pixel of several samples, no stride or padding splits a vector.
type Images struct{ Channels, Pixels int }

// Convolution is the sum, over the links and all channels o and c, that adds
// filter[o][c][Tap]·in[c][In] to out[o][Out]. Stride, padding and dilation are all in the links.
type Convolution struct {
	In, Out       Images
	Taps, Samples int
	Links         []Link
}

// Stencil is a [Convolution] as tables of offsets for one set of kernels.
type Stencil struct {
	Convolution
	lanes, tileColumns int
	forth, back        []stencilTile
	dots               []stencilDots
	// isPacked says that the kernels work on copies of their operands, and sums then take the place of dots. See packed.go.
	isPacked       bool
	sums           [][]pair
	channelVectors []pair
}

// pair holds two offsets.
type pair = [2]int

// stencilTile is a few vectors of the result that have the same terms, but for a shift.
type stencilTile struct {
	// A term has the offsets of a weight and of a vector. A column has those of a result and of its terms' vectors.
	terms, columns []pair
	width          int
}

// stencilDots is some of the dot products for one tap.
type stencilDots struct {
	// A term has the offsets of a vector of the output and of one of the input.
	terms      []pair
	tap, width int
	// isFirst means that it starts the tap's sum.
	isFirst bool
}

// dotsPerCall keeps the vectors that a tile of dot products reads again and again in the first cache.
const dotsPerCall = 64

// NewStencil prepares c, and panics if a link lies outside it.
func (k *Kernels[T]) NewStencil(c Convolution) *Stencil {
	s := &Stencil{Convolution: c, lanes: k.stencilLanes, tileColumns: k.stencilColumns}
	byTap, reversed := make([][]pair, c.Taps), make([]Link, len(c.Links))
	for i, l := range c.Links {
		if min(l.In, l.Out) < 0 || l.In >= c.In.Pixels || l.Out >= c.Out.Pixels {
			panic(fmt.Sprintf("simd: the link %v lies outside its images", l))
		}
		byTap[l.Tap], reversed[i] = append(byTap[l.Tap], pair{l.Out, l.In}), Link{l.Tap, l.Out, l.In}
	}
	s.isPacked = s.repaysPacking()
	s.forth = s.tiles(c.Links, c.In, c.Out, c.Taps)
	s.back = s.tiles(reversed, c.Out, c.In, c.In.Channels*c.Taps)
	if s.isPacked {
		s.sums = s.packedSums(byTap)
		return s
	}
	for tap, pixels := range byTap {
		first := len(s.dots)
		for width, vectors := range s.vectors(pixels) {
			for terms := range slices.Chunk(vectors, dotsPerCall) {
				s.dots = append(s.dots, stencilDots{terms, tap, width, len(s.dots) == first})
			}
		}
		if len(s.dots) == first {
			s.dots = append(s.dots, stencilDots{nil, tap, s.lanes, true})
		}
	}
	// All taps then take their turn on a stretch of the images while that is in the cache.
	start := func(d stencilDots) int {
		if d.isFirst {
			return -1
		}
		return d.terms[0][0]
	}
	slices.SortStableFunc(s.dots, func(a, b stencilDots) int { return start(a) - start(b) })
	for _, d := range s.dots {
		for i := 0; i < len(d.terms) && c.In.Channels == 1; i++ {
			slices.Reverse(d.terms[i][:])
		}
	}
	return s
}

// tiles groups the pixels of the result by the links that reach them. The weights for
// one channel of the source and the next are weightStride apart.
func (s *Stencil) tiles(links []Link, source, result Images, weightStride int) (tiles []stencilTile) {
	reaching := make([][]pair, result.Pixels)
	for _, l := range links {
		reaching[l.Out] = append(reaching[l.Out], pair{l.Tap, l.In})
	}
	// A class has the pixels with one pattern of taps and of distances between their sources.
	type class struct{ pattern, pixels []pair }
	var classes []class
	known := map[string]int{}
	for pixel, pattern := range reaching {
		base := 0
		for i := range pattern {
			if i == 0 {
				base = pattern[0][1]
			}
			pattern[i][1] -= base
		}
		key := fmt.Sprint(pattern)
		if _, ok := known[key]; !ok {
			known[key], classes = len(classes), append(classes, class{pattern: pattern})
		}
		classes[known[key]].pixels = append(classes[known[key]].pixels, pair{pixel, base})
	}
	for _, c := range classes {
		var terms []pair
		for channel := range source.Channels {
			for _, p := range c.pattern {
				terms = append(terms, pair{channel*weightStride + p[0], (channel*source.Pixels + p[1]) * s.Samples})
			}
		}
		vectors := s.vectors(c.pixels)
		if s.isPacked {
			terms, vectors = s.packedTerms(c.pattern, source), s.packedVectors(c.pixels, source)
		}
		for width, columns := range vectors {
			for len(columns) > 0 {
				n := s.tileColumns
				if len(columns) < n {
					n = 1
				}
				tiles, columns = append(tiles, stencilTile{terms, columns[:n], width}), columns[n:]
			}
		}
	}
	// In the order of the pixels, neighbours find their sources in the cache.
	slices.SortFunc(tiles, func(a, b stencilTile) int { return a.columns[0][0] - b.columns[0][0] })
	return tiles
}

// vectors cuts the samples of pairs of pixels into pairs of vectors, and lists those by their widths.
// Pixels that are neighbours on both sides share a vector, which fills it even for one sample.
func (s *Stencil) vectors(pixels []pair) [][]pair {
	byWidth := make([][]pair, s.lanes+1)
	for len(pixels) > 0 {
		first, n := pixels[0], 1
		for n < len(pixels) && pixels[n] == (pair{first[0] + n, first[1] + n}) {
			n++
		}
		for at := 0; at < n*s.Samples; at += s.lanes {
			width := min(s.lanes, n*s.Samples-at)
			byWidth[width] = append(byWidth[width], pair{first[0]*s.Samples + at, first[1]*s.Samples + at})
		}
		pixels = pixels[n:]
	}
	return byWidth
}

// operands checks the three arrays of a convolution, and returns their addresses.
func (k *Kernels[T]) operands(s *Stencil, filter, in, out []T) (_, _, _ *T) {
	if s.lanes != k.stencilLanes || s.tileColumns != k.stencilColumns {
		panic("simd: the stencil is for other kernels")
	}
	return first(filter, s.Out.Channels*s.In.Channels*s.Taps), first(in, s.In.Channels*s.In.Pixels*s.Samples), first(out, s.Out.Channels*s.Out.Pixels*s.Samples)
}

// Convolve computes out from filter and in, plus a bias for each channel unless that is nil.
func (k *Kernels[T]) Convolve(out, filter, in, bias, work []T, s *Stencil, add bool) {
	a, b, c := k.operands(s, filter, in, out)
	if s.isPacked {
		k.convolvePacked(out, filter, in, bias, work, s, add)
		return
	}
	k.runTiles(s.forth, c, a, b, firstIf(bias, bias, s.Out.Channels), s.Out.Channels, s.In.Channels*s.Taps, s.Out.Pixels*s.Samples, add)
}

// ConvolveBack is the transpose of Convolve: it computes in from filter and out.
func (k *Kernels[T]) ConvolveBack(in, filter, out, bias, work []T, s *Stencil, add bool) {
	a, c, b := k.operands(s, filter, in, out)
	if s.isPacked {
		k.convolveBackPacked(in, filter, out, bias, work, s, add)
		return
	}
	k.runTiles(s.back, c, a, b, firstIf(bias, bias, s.In.Channels), s.In.Channels, s.Taps, s.In.Pixels*s.Samples, add)
}

func (k *Kernels[T]) runTiles(tiles []stencilTile, c, a, b, bias *T, rows, aRow, cRow int, add bool) {
	for i := range tiles {
		t := &tiles[i]
		k.stencil(c, a, b, bias, firstPair(t.terms), &t.columns[0], rows, len(t.columns), len(t.terms), aRow, cRow, t.width, flag(add))
	}
}

// Correlate writes the gradient of ⟨out, Convolve(filter, in)⟩ by the filter. It puts the taps first, as [Tap][o][c].
func (k *Kernels[T]) Correlate(byTap, in, out, work []T, s *Stencil) {
	_, b, a := k.operands(s, byTap, in, out)
	if s.isPacked {
		k.correlatePacked(byTap, in, out, work, s)
		return
	}
	m, n, aRow, bRow := s.Out.Channels, s.In.Channels, s.Out.Pixels*s.Samples, s.In.Pixels*s.Samples
	if n == 1 {
		// A tile has more columns than rows. NewStencil has turned the terms.
		a, b, m, n, aRow, bRow = b, a, n, m, bRow, aRow
	}
	for i := range s.dots {
		d := &s.dots[i]
		k.stencilDots(&byTap[d.tap*m*n], a, b, firstPair(d.terms), m, n, len(d.terms), aRow, bRow, d.width, flag(!d.isFirst))
	}
}

func firstPair(pairs []pair) *pair {
	if len(pairs) == 0 {
		return nil
	}
	return &pairs[0]
}
