package nets

import (
	"fmt"
	"slices"
	"strings"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// Weight describes one of a net's Params, which takes the next Size numbers of z, row-major.
type Weight struct {
	// Name is unique in the model. It starts with "generator." or "discriminator.",
	// which is put before a node's name that lacks it.
	Name  string
	Shape []int
}

// Size returns the number of elements.
func (w Weight) Size() int { return tensor.ProdInts(w.Shape) }

// Weights lists the weights of both nets, in the order of z. A built-in net has
// NAME.w0 (in×out), NAME.b0 (1×out), NAME.w1 and so on.
func (m Model) Weights() (generator, discriminator []Weight, err error) {
	if err := m.check(1); err != nil {
		return nil, nil, err
	}
	if generator, err = m.generator().weights(); err != nil {
		return nil, nil, err
	}
	if discriminator, err = m.discriminator().weights(); err != nil {
		return nil, nil, err
	}
	return generator, discriminator, nil
}

// weights builds the net twice, since one z must mean the same net on every graph.
// Else a generator could be trained as one function and sampled as another.
func (r role) weights() ([]Weight, error) {
	first, err := r.signature()
	if err != nil {
		return nil, err
	}
	second, err := r.signature()
	if err != nil {
		return nil, err
	}
	if !slices.EqualFunc(first.weights, second.weights, func(a, b Weight) bool { return a.Name == b.Name && slices.Equal(a.Shape, b.Shape) }) {
		return nil, fmt.Errorf("gan: the %s's Builder gave the weights %v and then %v; it must make the same net each time", r.name, first.weights, second.weights)
	}
	if !slices.Equal(first.fixed, second.fixed) {
		return nil, fmt.Errorf("gan: the %s has numbers outside its Params that change from one call of its Builder to the next; "+
			"list their nodes in Params, or draw them from the seed", r.name)
	}
	return first.weights, nil
}

// signature is what every call of a Builder must agree on.
type signature struct {
	weights []Weight
	// fixed has the values that are not trained, printed and sorted.
	fixed []string
}

func (r role) signature() (s signature, err error) {
	const rows = 2
	graph := gorgonia.NewGraph()
	net, err := r.add(graph)
	if err != nil {
		return s, err
	}
	net.given = NewFeed(graph, "classes", rows, r.classes).Node
	if _, err := net.apply(NewFeed(graph, "input", rows, tensor.ProdInts(r.in)).Node); err != nil {
		return s, err
	}
	for _, p := range net.params {
		name := r.name + "." + strings.TrimPrefix(p.Name(), r.name+".")
		if slices.ContainsFunc(s.weights, func(w Weight) bool { return w.Name == name }) {
			return s, fmt.Errorf("gan: two of the %s's Params are called %q; name each with gorgonia.WithName, and list it once", r.name, p.Name())
		}
		s.weights = append(s.weights, Weight{name, slices.Clone(p.Shape())})
	}
	for _, n := range graph.AllNodes() {
		if value := n.Value(); value != nil && !slices.Contains(net.params, n) {
			s.fixed = append(s.fixed, fmt.Sprint(value.Data()))
		}
	}
	slices.Sort(s.fixed)
	return s, nil
}
