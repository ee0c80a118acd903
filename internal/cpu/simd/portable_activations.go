package simd

import "math"

// function names an activation.
type function int

const (
	tanh function = iota
	sigmoid
	softplus
)

// activation returns f, computed in float64. Each stage runs over a chunk of
// elements, which lets the CPU overlap their long chains of arithmetic.
func activation[T Float](f function) Activation[T] {
	single := T(1)+T(0x1p-30) == 1
	return func(y, d1, d2, x []T) {
		var buffers [3][32]float64
		for at := 0; at < len(y); at += len(buffers[0]) {
			n := min(len(y)-at, len(buffers[0]))
			convert(buffers[0][:n], x[at:])
			f.apply(buffers[0][:n], buffers[1][:n], buffers[2][:n], single)
			for order, dst := range [...][]T{y, d1, d2} {
				if dst != nil {
					convert(dst[at:at+n], buffers[order][:])
				}
			}
		}
	}
}

// apply replaces x with f(x), and writes the derivatives.
func (f function) apply(x, d1, d2 []float64, single bool) {
	d1, d2 = d1[:len(x)], d2[:len(x)]
	if f == tanh {
		decay(d1, d2, x, 2, single)
		for i, e := range d1 {
			q := 1 / (1 + e)
			t, slope := math.Copysign(d2[i]*q, x[i]), 4*e*q*q
			x[i], d1[i], d2[i] = t, slope, -2*t*slope
		}
		return
	}
	decay(d1, d2, x, 1, single)
	for i, e := range d1 {
		q := 1 / (1 + e)
		logistic, slope := q, e*q*q
		if x[i] < 0 {
			logistic = e * q
		}
		if f == sigmoid {
			x[i], d1[i], d2[i] = logistic, slope, math.Copysign(slope*d2[i]*q, -x[i])
		} else {
			x[i], d1[i], d2[i] = max(x[i], 0)+math.Log1p(e), logistic, slope
		}
	}
}

// decay writes e = exp(−rate·|x|) and rest = 1 − e, each to the full relative accuracy of float64, or of float32 if single.
func decay(e, rest, x []float64, rate float64, single bool) {
	if single {
		decaySingle(e, rest, x, rate)
		return
	}
	for i, x := range x {
		if x = rate * math.Abs(x); x < 0.25 {
			rest[i] = -math.Expm1(-x)
			e[i] = 1 - rest[i]
		} else {
			e[i] = math.Exp(-x)
			rest[i] = 1 - e[i]
		}
	}
}

// decaySingle takes exp(−x) as 2⁻ⁿ·exp(r), with a series that is short enough to beat math.Exp.
func decaySingle(e, rest, x []float64, rate float64) {
	// Adding the shifter rounds to an integer, and leaves the exponent of 2⁻ⁿ in the low bits.
	const shifter = 0x1.8p52 + 1023
	e, rest = e[:len(x)], rest[:len(x)]
	for i, x := range x {
		if x = rate * math.Abs(x); x > 700 {
			x = 700
		}
		shifted := shifter - x*math.Log2E
		r, power := (shifter-shifted)*math.Ln2-x, math.Float64frombits(math.Float64bits(shifted)<<52)
		rr := r * r
		series := power * (r + rr*((1.0/2+r*(1.0/6))+rr*((1.0/24+r*(1.0/120))+rr*(1.0/720+r*(1.0/5040)))))
		e[i], rest[i] = power+series, (1-power)-series
	}
}
