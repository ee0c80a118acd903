package tape

// allReduce adds up a value over all shards, and gives each of them the total. That lets
// samples meet, as in a batch normalisation. It is its own transpose. Only a sharder builds it.
type allReduce struct {
	memoryBound
	// origin is the sum in the whole program.
	origin Value
}

func (allReduce) sweeps(r *recorder, y *variable, xs []*variable) sweeps {
	return linear{y, xs[0], r.allReduce, r.allReduce}
}

func (p allReduce) gradient(b *Builder, y Value, _ int, g Value) Value {
	return b.push(p, b.Size(y), g)
}
func (allReduce) shard(*sharder, node, window) Value { return none }

// exchange names a place where the shards meet: their nth, in a recording with products or without.
type exchange struct {
	n            int
	withProducts bool
}

// allReduce has each shard write its term to its own row of a matrix, wait for the others, and sum the rows.
func (r *recorder) allReduce(dst, src *accumulator) {
	if !src.filled {
		return
	}
	r.exchange.n++
	terms := remember(r.exchanges, r.exchange, func() *array { return r.newArray(exchanged, r.shard.count*src.size) })
	r.scale(1)(&accumulator{array: &array{exchanged, terms.offset + r.shard.index*src.size, src.size}}, src)
	r.emit(call{form: barrier}, nil)
	r.sum(Block{1, r.shard.count, src.size})(dst, &accumulator{terms, true})
}
