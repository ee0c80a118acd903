package simd

import (
	"fmt"
	"slices"
)

// Axis is a convolution along one side of its images, which have In and Out pixels there.
type Axis struct {
	In, Out, Taps int
	Links         []Link
}

// By returns the convolution that is a down the images and other across them, as one along all their pixels.
func (a Axis) By(other Axis) Axis {
	both := Axis{In: a.In * other.In, Out: a.Out * other.Out, Taps: a.Taps * other.Taps}
	for _, l := range a.Links {
		for _, m := range other.Links {
			both.Links = append(both.Links, Link{l.Tap*other.Taps + m.Tap, l.In*other.In + m.In, l.Out*other.Out + m.Out})
		}
	}
	slices.SortStableFunc(both.Links, func(l, m Link) int { return l.Out - m.Out })
	return both
}

// signed is a pixel or a tap, which is added or subtracted.
type signed struct {
	Index    int
	Negative bool
}

// combinations is a sparse matrix of ones and minus ones, by its rows.
type combinations [][]signed

func identity(n int) (c combinations) {
	for i := range n {
		c = append(c, []signed{{Index: i}})
	}
	return c
}

func (c combinations) transposed(columns int) combinations {
	t := make(combinations, columns)
	for i, row := range c {
		for _, x := range row {
			t[x.Index] = append(t[x.Index], signed{i, x.Negative})
		}
	}
	return t
}

// by returns the Kronecker product with a matrix of so many columns.
func (c combinations) by(other combinations, columns int) (both combinations) {
	for _, first := range c {
		for _, second := range other {
			var row []signed
			for _, x := range first {
				for _, y := range second {
					row = append(row, signed{x.Index*columns + y.Index, x.Negative != y.Negative})
				}
			}
			both = append(both, row)
		}
	}
	return both
}

// factoring is a convolution in other terms. Its links join combinations of the taps and of the input's pixels,
// and each of its results goes to a combination of the output's pixels.
type factoring struct {
	links         []Link
	taps, in, out combinations
}

// karatsuba finds two neighbouring outputs, g₀·x₀ + g₁·x₁ and g₀·x₁ + g₁·x₂, in three products where they have four:
// both get (g₀ + g₁)·x₁, the first g₀·(x₀ − x₁), and the second g₁·(x₂ − x₁).
func (a Axis) karatsuba() (f factoring) {
	known := map[string]int{}
	place := func(among *combinations, row ...signed) int {
		key := fmt.Sprintf("%p %v", among, row)
		if _, ok := known[key]; !ok {
			known[key], *among = len(*among), append(*among, row)
		}
		return known[key]
	}
	left := map[Link]bool{}
	for _, l := range a.Links {
		left[l] = true
	}
	// less takes out the link of a tap and an output, and returns its pixel less x. Padding has no link.
	less := func(tap, out, x int) (row []signed) {
		if i := slices.IndexFunc(a.Links, func(l Link) bool { return l.Tap == tap && l.Out == out }); i >= 0 {
			left[a.Links[i]], row = false, []signed{{Index: a.Links[i].In}}
		}
		return append(row, signed{x, true})
	}
	link := func(taps, in, out []signed) {
		f.links = append(f.links, Link{place(&f.taps, taps...), place(&f.in, in...), place(&f.out, out...)})
	}
	for _, first := range a.Links {
		i := slices.IndexFunc(a.Links, func(l Link) bool { return left[l] && l.In == first.In && l.Out == first.Out+1 })
		if !left[first] || first.Out%2 == 1 || i < 0 {
			continue
		}
		second := a.Links[i]
		// Each tap may be in one pair.
		if slices.ContainsFunc(a.Links, func(l Link) bool {
			return !left[l] && l.Out/2 == first.Out/2 && (l.Tap == first.Tap || l.Tap == second.Tap)
		}) {
			continue
		}
		left[first], left[second] = false, false
		g0, g1, y0, y1 := signed{Index: second.Tap}, signed{Index: first.Tap}, signed{Index: first.Out}, signed{Index: second.Out}
		link([]signed{g0}, less(second.Tap, first.Out, first.In), []signed{y0})
		link([]signed{g0, g1}, []signed{{Index: first.In}}, []signed{y0, y1})
		link([]signed{g1}, less(first.Tap, second.Out, first.In), []signed{y1})
	}
	for _, l := range a.Links {
		if left[l] {
			link([]signed{{Index: l.Tap}}, []signed{{Index: l.In}}, []signed{{Index: l.Out}})
		}
	}
	return f
}

func (f factoring) axis() Axis { return Axis{len(f.in), len(f.out), len(f.taps), f.links} }

// cheapestFactoring takes Karatsuba's way along both axes, where its fewer products repay its sums.
func (c Convolution) cheapestFactoring() factoring {
	plain := factoring{c.Links, identity(c.Taps), identity(c.In.Pixels), identity(c.Out.Pixels)}
	if c.Down.Links == nil {
		return plain
	}
	down, across := c.Down.karatsuba(), c.Across.karatsuba()
	shared := factoring{down.axis().By(across.axis()).Links, down.taps.by(across.taps, c.Across.Taps), down.in.by(across.in, c.Across.In), down.out.by(across.out, c.Across.Out)}
	cost := func(f factoring) int {
		// A combination waits for memory, and takes as long as so many multiply-adds.
		const perCombination = 16
		weights := c.In.Channels * c.Out.Channels
		return len(f.links)*weights*c.Samples + perCombination*(len(f.taps)*weights/2+(len(f.in)*c.In.Channels+len(f.out)*c.Out.Channels)*c.Samples)
	}
	if cost(shared) < cost(plain) {
		return shared
	}
	return plain
}
