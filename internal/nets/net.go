package nets

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/nn"
)

// Builder is a gan.Builder on shapes: in and out are those of one sample, and its net gets a batch of the shape in.
type Builder func(g *gorgonia.ExprGraph, name string, in, out []int, seed uint64) (gan.Net, error)

// Flat returns a Builder whose net sees each sample as a row, or nil for nil.
func Flat(build gan.Builder) Builder {
	if build == nil {
		return nil
	}
	return func(g *gorgonia.ExprGraph, name string, in, out []int, seed uint64) (gan.Net, error) {
		net, err := build(g, name, tensor.ProdInts(in), tensor.ProdInts(out), seed)
		if net == nil || len(in) == 1 {
			return net, err
		}
		return onRows{net}, err
	}
}

type onRows struct{ gan.Net }

func (n onRows) Apply(x *gorgonia.Node) (*gorgonia.Node, error) { return n.ApplyGiven(x, nil) }

func (n onRows) ApplyGiven(x, classes *gorgonia.Node) (*gorgonia.Node, error) {
	rows, err := gorgonia.Reshape(x, tensor.Shape{x.Shape()[0], x.Shape()[1:].TotalSize()})
	if err != nil {
		return nil, err
	}
	return applyGiven(n.Net, rows, classes)
}

// applyGiven takes nil for no classes.
func applyGiven(net gan.Net, x, classes *gorgonia.Node) (*gorgonia.Node, error) {
	if classes == nil {
		return net.Apply(x)
	}
	if conditional, ok := net.(Conditional); ok {
		return conditional.ApplyGiven(x, classes)
	}
	return nil, errors.New(`the data has classes, and the net has no method ApplyGiven to take them; give it one, or set Labels to "none"`)
}

// role is what a model asks of one of its nets.
type role struct {
	name    string
	in, out []int
	seed    uint64
	build   Builder
	// learnsNoise and reweights add the weights of the learned output noise, and of the reweighting head.
	learnsNoise, reweights bool
	classes                int
}

func (m Model) generator() role {
	builtin, build := m.BuildGenerator == nil, orBuiltin(m.BuildGenerator, m.Hidden, m.Generator, nil)
	return role{"generator", []int{m.Latent}, m.Shape, m.netSeed(0), build, builtin && m.EntropyBonus > 0, builtin && m.Reweighting, m.Classes}
}

func (m Model) discriminator() role {
	return role{"discriminator", m.Shape, []int{1}, m.netSeed(1), orBuiltin(m.BuildDiscriminator, m.discriminatorHidden(), m.Discriminator, m.centres), false, false, m.Classes}
}

func (m Model) discriminatorHidden() []int {
	if len(m.DiscriminatorHidden) > 0 {
		return m.DiscriminatorHidden
	}
	return m.Hidden
}

// firstUnits returns the width of the discriminator's first hidden layer, or 0 if it has none that is built in.
func (m Model) firstUnits() int {
	if hidden := m.discriminatorHidden(); m.BuildDiscriminator == nil && len(hidden) > 0 {
		return hidden[0]
	}
	return 0
}

func (m Model) netSeed(player int) uint64 {
	seeds := rng.New(m.Seed, rng.Nets)
	seeds.Seek(0, player)
	return seeds.Uint64()
}

func orBuiltin(own Builder, hidden []int, init Init, centres []centre) Builder {
	if own != nil {
		return own
	}
	return Flat(func(g *gorgonia.ExprGraph, name string, in, out int, seed uint64) (gan.Net, error) {
		return nn.NewMLP(g, name, tensor.Float32, slices.Concat([]int{in}, hidden, []int{out}), init.initializer(seed, len(hidden), centres))
	})
}

// checkedNet is a Net whose faults, panics included, become errors that name it.
type checkedNet struct {
	role
	net    gan.Net
	params gorgonia.Nodes
	head   *nn.MLP
	// given is nil, or has the class of each sample that the net is applied to.
	given *gorgonia.Node
}

// add builds the net on g.
func (r role) add(g *gorgonia.ExprGraph) (n checkedNet, err error) {
	n.role = r
	err = r.guard("Builder", func() (err error) {
		if n.net, err = r.build(g, r.name, slices.Clone(r.in), slices.Clone(r.out), r.seed); err == nil && n.net == nil {
			return errors.New("it returned a nil Net and no error")
		}
		return err
	})
	if err != nil {
		return n, err
	}
	err = r.guard("Params", func() error {
		n.params = slices.Clone(n.net.Params())
		return checkParams(n.params, g)
	})
	if err == nil && r.learnsNoise {
		n.addLogDeviations(g)
	}
	if err == nil && r.reweights {
		err = n.addHead(g)
	}
	return n, err
}

// guard runs the user's code. Gorgonia panics on many mistakes, and gorgonia.Must on the rest.
func (r role) guard(what string, call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("gan: the %s's %s panicked: %v", r.name, what, cause)
		}
	}()
	if err := call(); err != nil {
		return fmt.Errorf("gan: the %s's %s: %w", r.name, what, err)
	}
	return nil
}

func checkParams(params gorgonia.Nodes, g *gorgonia.ExprGraph) error {
	if len(params) == 0 {
		return errors.New("there are none; return the nodes to train")
	}
	for i, p := range params {
		switch {
		case p == nil:
			return fmt.Errorf("node %d is nil", i)
		case p.Graph() != g:
			return fmt.Errorf("%q is on another graph; make a new net on the graph that each call of the Builder is given", p.Name())
		case p.Dtype() != tensor.Float32:
			return fmt.Errorf("%q is %v; build the net in Float32", p.Name(), p.Dtype())
		case p.Value() == nil:
			return fmt.Errorf("%q has no value; give it its first weights with gorgonia.WithValue", p.Name())
		}
	}
	return nil
}

// apply takes and returns a matrix with a row for each sample, which is how the losses see them.
func (n checkedNet) apply(x *gorgonia.Node) (out *gorgonia.Node, err error) {
	if len(n.in) > 1 {
		if x, err = gorgonia.Reshape(x, batchOf(x, n.in)); err != nil {
			return nil, err
		}
	}
	err = n.guard("Apply", func() (err error) {
		if out, err = applyGiven(n.net, x, n.given); err == nil {
			out, err = asMatrix(out, x, n.out)
		}
		return err
	})
	return out, err
}

// batchOf returns the shape of as many samples as x has.
func batchOf(x *gorgonia.Node, sample []int) tensor.Shape {
	return append(tensor.Shape{x.Shape()[0]}, sample...)
}

// asMatrix checks that y has a sample for each of x's, in that shape or as a row. A vector may stand for one column.
func asMatrix(y, x *gorgonia.Node, sample []int) (*gorgonia.Node, error) {
	shaped, want := batchOf(x, sample), tensor.Shape{x.Shape()[0], tensor.ProdInts(sample)}
	switch {
	case y == nil:
		return nil, errors.New("the output is nil, with no error")
	case y.Graph() != x.Graph():
		return nil, errors.New("the output is on another graph; compute it from x")
	case y.Dtype() != tensor.Float32:
		return nil, fmt.Errorf("the output is %v; build the net in Float32", y.Dtype())
	case slices.Equal(y.Shape(), want):
		return y, nil
	case slices.Equal(y.Shape(), shaped), want[1] == 1 && slices.Equal(y.Shape(), want[:1]):
		return gorgonia.Reshape(y, want)
	}
	return nil, fmt.Errorf("the output has shape %v on an input of shape %v; it must be %v, a row for each sample", y.Shape(), x.Shape(), want)
}
