package image

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/internal/nets"
	"github.com/nashgan/nashgan/nn"
)

// featureCount is the length of the vector that describes an image.
const featureCount = 192

// describer is a convolutional net with random weights, the same in every run. It needs no training and no download.
type describer struct {
	net     *hvp.Func
	images  nets.Feed
	weights []float64
}

const describedAtOnce = 32

func newDescriber(s shape, threads int) (*describer, error) {
	var layers []nn.Layer
	for side, channels := max(s.height, s.width), 16; (side > 8 || layers == nil) && min(s.height, s.width)>>(len(layers)/2) > 1; side, channels = side/2, min(32, 2*channels) {
		layers = append(layers, nn.Conv{Channels: channels, Kernel: 4, Stride: 2, Pad: 1}, nn.ReLU)
	}
	g := gorgonia.NewGraph()
	net, err := nn.NewSequential(g, "features", tensor.Float32, s.dims(), centredFilters, append(layers, nn.Dense{Units: featureCount})...)
	if err != nil {
		return nil, err
	}
	d := &describer{images: nets.NewFeed(g, "images", describedAtOnce, s.size())}
	for _, param := range net.Params() {
		for _, weight := range param.Value().Data().([]float32) {
			d.weights = append(d.weights, float64(weight))
		}
	}
	features, err := net.Apply(d.images.Node)
	if err == nil {
		d.net, err = hvp.CompileFunc(features, net.Params(), hvp.Threads(threads))
	}
	return d, err
}

// centredFilters makes each unit's weights add up to zero, so that it answers to a pattern, and not to a level.
func centredFilters(weights, bias []float64, layer int) {
	nn.GlorotNormal(0, math.Sqrt2)(weights, bias, layer)
	means := make([]float64, len(bias))
	for at := 0; at < len(weights); at += len(bias) {
		floats.AddScaled(means, float64(len(bias))/float64(len(weights)), weights[at:at+len(bias)])
	}
	for at := 0; at < len(weights); at += len(bias) {
		floats.Sub(weights[at:at+len(bias)], means)
	}
}

func (d *describer) describe(a *album) (points, error) {
	features, pass := points{width: featureCount}, make([]float64, describedAtOnce*featureCount)
	for first := 0; first < a.count(); first += describedAtOnce {
		count := min(describedAtOnce, a.count()-first)
		for at, value := range a.pixels[first*a.size():][:count*a.size()] {
			d.images.Values[at] = float32(toUnits(value))
		}
		if err := d.net.Eval(pass, d.weights); err != nil {
			return features, err
		}
		for _, x := range pass[:count*featureCount] {
			features.values = append(features.values, float32(x))
		}
	}
	return features, nil
}
