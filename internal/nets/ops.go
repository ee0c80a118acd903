package nets

import (
	"fmt"

	"gorgonia.org/gorgonia"
)

// These let a loss read as its formula.

func add(a, b *gorgonia.Node) *gorgonia.Node   { return must(gorgonia.Add(a, b)) }
func sub(a, b *gorgonia.Node) *gorgonia.Node   { return must(gorgonia.Sub(a, b)) }
func times(a, b *gorgonia.Node) *gorgonia.Node { return must(gorgonia.HadamardProd(a, b)) }
func neg(x *gorgonia.Node) *gorgonia.Node      { return must(gorgonia.Neg(x)) }
func mean(x *gorgonia.Node) *gorgonia.Node     { return must(gorgonia.Mean(x)) }
func square(x *gorgonia.Node) *gorgonia.Node   { return must(gorgonia.Square(x)) }
func tanh(x *gorgonia.Node) *gorgonia.Node     { return must(gorgonia.Tanh(x)) }
func softplus(x *gorgonia.Node) *gorgonia.Node { return must(gorgonia.Softplus(x)) }
func constant(x float64) *gorgonia.Node        { return gorgonia.NewConstant(float32(x)) }

func must(n *gorgonia.Node, err error) *gorgonia.Node { return gorgonia.Must(n, err) }

// catch, when deferred, returns the error that [must] has panicked with.
func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case error:
		*err = cause
	default:
		*err = fmt.Errorf("gan: Gorgonia panicked on the nets: %v", cause)
	}
}
