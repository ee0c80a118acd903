package hvp

import "fmt"

// Option changes how [Compile] and [CompileFunc] work.
type Option func(*options)

type options struct {
	threads                       int
	seed                          uint64
	fallback, inference, training bool
}

// Threads lets one call use at most n threads. With 0, the default, it may use
// up to GOMAXPROCS. The number of threads never changes a result.
func Threads(n int) Option { return func(o *options) { o.threads = n } }

// Fallback lets the graph have ops that hvp doesn't know, such as Tensordot, Sparsemax or
// your own. Gorgonia computes each such op and its gradient, and the op's share of Hv
// comes from central differences. The rest of the graph stays exact.
//
// These ops are slower and they allocate, and [Game.Precision] allows for the differences.
// Grad checks Gorgonia's gradient of each against differences, and fails if it is wrong.
func Fallback() Option { return func(o *options) { o.fallback = true } }

// Seed sets the seed of Dropout's masks and of the random nodes. The default is 0.
func Seed(seed uint64) Option { return func(o *options) { o.seed = seed } }

// Inference compiles for use after training: Dropout drops nothing, and BatchNorm takes its running statistics.
func Inference() Option { return func(o *options) { o.inference = true } }

// Training undoes an earlier [Inference], such as that of adversarial.Sample: Dropout drops, and BatchNorm standardises by the batch.
func Training() Option { return func(o *options) { o.inference, o.training = false, true } }

func newOptions(opts []Option) (options, error) {
	var o options
	for _, opt := range opts {
		if opt != nil {
			opt(&o)
		}
	}
	if o.threads < 0 {
		return o, fmt.Errorf("the option Threads is %d; give a positive number, or 0 for all", o.threads)
	}
	return o, nil
}
