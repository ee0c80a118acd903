package field

import (
	"fmt"

	"github.com/nashgan/nashgan/internal/cpu/simd"
	"github.com/nashgan/nashgan/optim/internal/krylov"
)

// ErrNotFinite is wrapped by every error about a NaN or an infinity.
var ErrNotFinite = krylov.ErrNotFinite

// ErrGradient and ErrProduct say which result wasn't finite.
var (
	ErrGradient = fmt.Errorf("the loss or its gradient is %w", ErrNotFinite)
	ErrProduct  = fmt.Errorf("a Hessian-vector product is %w", ErrNotFinite)
)

// Finite reports whether v is free of NaNs and infinities.
func Finite(v []float64) bool {
	// A finite sum settles it at vector speed. An overflow needs the slow look.
	if len(v) >= short {
		if sum := simd.Dot(v, v); sum-sum == 0 {
			return true
		}
	}
	for _, x := range v {
		if x-x != 0 {
			return false
		}
	}
	return true
}
