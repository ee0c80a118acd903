package tape

// Watch returns a copy of x that [Builder.Gradient] can differentiate by. No simplification reaches past it.
func (b *Builder) Watch(x Value) Value {
	v := b.push(scale{factor: 1}, b.Size(x), x)
	b.nodes[v].watched = true
	return v
}

func (b *Builder) isWatched(x Value) bool { return b.nodes[x].watched }

// Gradient returns the gradient of the sum of y's elements by x, which Watch has returned.
// It is made of ordinary steps, so it has derivatives and gradients of its own. It fails if an [Op] lies on the way.
func (b *Builder) Gradient(y, x Value) (gradient Value, ok bool) {
	dependent := map[Value]bool{x: true}
	for v := x; v <= y; v++ {
		for _, arg := range b.nodes[v].args {
			dependent[v] = dependent[v] || dependent[arg] && b.isWatched(v)
		}
	}
	gradients := map[Value]Value{y: b.Fill(1, b.Size(y))}
	for v := y; v > x; v-- {
		n := b.nodes[v]
		g, isReached := gradients[v]
		if !isReached || !dependent[v] {
			continue
		}
		if _, ok := n.op.(custom); ok {
			return none, false
		}
		for i, arg := range n.args {
			if !dependent[arg] {
				continue
			}
			term := n.op.gradient(b, v, i, g)
			if earlier, ok := gradients[arg]; ok && term != none {
				gradients[arg] = b.Add(earlier, term)
			} else if term != none {
				gradients[arg] = term
			}
		}
	}
	return remember(gradients, x, func() Value { return b.Fill(0, b.Size(x)) }), true
}
