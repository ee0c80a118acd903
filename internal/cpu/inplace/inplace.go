// Package inplace lets an optimizer work in the arrays of a compiled game. A step on a large net costs
// what it reads from memory, and copies in float64 would double that.
package inplace

import "github.com/nashgan/nashgan/internal/cpu/simd"

// Field gives a game's ω and products with its Jacobian J. The caller may overwrite
// a result, which lasts until the next call of the game. Nothing checks that it is finite.
type Field[T simd.Float] interface {
	// Omega returns ω(z) and f(z) on the current batch. A nil z is that of the call before.
	Omega(z []float64) (omega []T, f float64, err error)
	// Direction returns the vector v, for the caller to fill before each product.
	Direction() []T
	// Jacobian returns J·v.
	Jacobian() ([]T, error)
	// JacobianT returns Jᵀ·v.
	JacobianT() ([]T, error)
	// Threads returns the most threads that the game may use.
	Threads() int
}
