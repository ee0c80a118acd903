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
	// Down and Across may be left out. Otherwise the links are those of Down.By(Across), which can save products.
	Down, Across Axis
}

// Stencil is a [Convolution] as tables of offsets for one set of kernels.
type Stencil struct {
	Convolution
	lanes, tileColumns int
	forth, back        []stencilTile
	dots               []stencilDots
	// packing takes the place of those tables in a wide convolution.
	packing *packing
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
	byTap := make([][]pair, c.Taps)
	for _, l := range c.Links {
		if min(l.In, l.Out) < 0 || l.In >= c.In.Pixels || l.Out >= c.Out.Pixels {
			panic(fmt.Sprintf("simd: the link %v lies outside its images", l))
		}
		byTap[l.Tap] = append(byTap[l.Tap], pair{l.Out, l.In})
	}
	if s.repaysPacking() {
		s.packing = s.newPacking()
		return s
	}
	s.forth = s.tiles(c.Links, c.In, c.Out, c.Taps)
	s.back = s.tiles(reversed(c.Links), c.Out, c.In, c.In.Channels*c.Taps)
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
		for i := 0; i < len(d.terms) && s.turnsDots(); i++ {
			slices.Reverse(d.terms[i][:])
		}
	}
	return s
}

// turnsDots reports whether the input's channels are too few for the columns of a tile of dot products, and are its rows.
func (s *Stencil) turnsDots() bool { return s.In.Channels < 4 }

func reversed(links []Link) (back []Link) {
	for _, l := range links {
		back = append(back, Link{l.Tap, l.Out, l.In})
	}
	return back
}

// class has the pixels of a result with one pattern of taps and of distances between their sources. Each is paired with its first source.
type class struct{ pattern, pixels []pair }

func classesOf(links []Link, pixels int) (classes []class) {
	reaching := make([][]pair, pixels)
	for _, l := range links {
		reaching[l.Out] = append(reaching[l.Out], pair{l.Tap, l.In})
	}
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
	return classes
}

// tiles covers the result. The weights for one channel of the source and the next are weightStride apart.
func (s *Stencil) tiles(links []Link, source, result Images, weightStride int) (tiles []stencilTile) {
	for _, c := range classesOf(links, result.Pixels) {
		var terms []pair
		for channel := range source.Channels {
			for _, p := range c.pattern {
				terms = append(terms, pair{channel*weightStride + p[0], (channel*source.Pixels + p[1]) * s.Samples})
			}
		}
		for width, columns := range s.vectors(c.pixels) {
			tiles = s.appendTiles(tiles, terms, columns, width)
		}
	}
	// In the order of the pixels, neighbours find their sources in the cache.
	slices.SortFunc(tiles, func(a, b stencilTile) int { return a.columns[0][0] - b.columns[0][0] })
	return tiles
}

func (s *Stencil) appendTiles(tiles []stencilTile, terms, columns []pair, width int) []stencilTile {
	for len(columns) > 0 {
		n := s.tileColumns
		if len(columns) < n {
			n = 1
		}
		tiles, columns = append(tiles, stencilTile{terms, columns[:n], width}), columns[n:]
	}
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
	if s.packing != nil {
		k.convolvePacked(out, filter, in, bias, work, s, add)
		return
	}
	k.runTiles(s.forth, c, a, b, firstIf(bias, bias, s.Out.Channels), s.Out.Channels, s.In.Channels*s.Taps, s.Out.Pixels*s.Samples, add)
}

// ConvolveBack is the transpose of Convolve: it computes in from filter and out.
func (k *Kernels[T]) ConvolveBack(in, filter, out, bias, work []T, s *Stencil, add bool) {
	a, c, b := k.operands(s, filter, in, out)
	if s.packing != nil {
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
	if s.packing != nil {
		k.correlatePacked(byTap, in, out, work, s)
		return
	}
	m, n, aRow, bRow, sums := s.Out.Channels, s.In.Channels, s.Out.Pixels*s.Samples, s.In.Pixels*s.Samples, byTap
	if s.turnsDots() {
		// NewStencil has turned the terms.
		a, b, m, n, aRow, bRow, sums = b, a, n, m, bRow, aRow, work
	}
	for i := range s.dots {
		d := &s.dots[i]
		k.stencilDots(first(sums[d.tap*m*n:], m*n), a, b, firstPair(d.terms), m, n, len(d.terms), aRow, bRow, d.width, flag(!d.isFirst))
	}
	for at := 0; s.turnsDots() && at < s.Taps*m*n; at += m * n {
		k.Transpose(byTap[at:], sums[at:], m, n)
	}
}

// Work returns the length of the work array that the kernels need.
func (s *Stencil) Work() int {
	n := s.In.Channels * s.Out.Channels * s.Taps
	if p := s.packing; p != nil {
		n += p.parts[0] + p.parts[1] + p.parts[2]
	}
	return n
}

func firstPair(pairs []pair) *pair {
	if len(pairs) == 0 {
		return nil
	}
	return &pairs[0]
}
