package sparse

import (
	"math"
)

// Border is one row of a saddle-point system, Gradient·d − Diagonal·λ, and the column Normal of its λ.
type Border struct {
	Normal, Gradient Vector
	Diagonal         float64
}

// Saddle returns the matrix of the system in d and the λ of the kept borders, once those of the folded ones are eliminated:
//
//	h + diag(shift) + Σ normal·gradientᵀ/diagonal   normals
//	gradientsᵀ                                      −diagonals
func Saddle(h Matrix, shift []float64, kept, folded []Border) Matrix {
	return new(Builder).Saddle(h, shift, kept, folded)
}

// Saddle is [Saddle] in the memory of b's last matrix.
func (b *Builder) Saddle(h Matrix, shift []float64, kept, folded []Border) Matrix {
	n, m := len(h), len(kept)
	b.gradients = resized(b.gradients, m+len(folded))
	gradients, entries := b.gradients, h.Count()+n+m
	for k := range kept {
		gradients[k], entries = kept[k].Gradient, entries+len(kept[k].Gradient.At)+len(kept[k].Normal.At)
	}
	for k := range folded {
		gradients[m+k], entries = folded[k].Gradient, entries+len(folded[k].Gradient.At)*(len(folded[k].Normal.At)-1)
	}
	b.reset(n+m, min(entries, (n+m)*(n+m), 64*(n+m)+h.Count()))
	for j, reads := range b.reads.transpose(gradients, n) {
		b.AddVector(h[j], 1)
		if b.Add(j, 0); shift != nil {
			b.Add(j, shift[j])
		}
		for i, k := range reads.At {
			if k < m {
				b.Add(n+k, reads.Entries[i])
			} else {
				b.AddVector(folded[k-m].Normal, reads.Entries[i]/folded[k-m].Diagonal)
			}
		}
		b.EndColumn()
	}
	for k, border := range kept {
		b.AddVector(border.Normal, 1)
		b.Add(n+k, -border.Diagonal)
		b.EndColumn()
	}
	return b.Matrix
}

// LongestFold returns the most entries that a gradient should have to be folded into a system of n variables,
// since it fills a square of that side. So many borders cost more than a full matrix does.
func LongestFold(n, borders int) int {
	if n <= 200 || n <= 2000 && borders > 4*n {
		return n
	}
	return int(3 * math.Sqrt(float64(n)))
}
