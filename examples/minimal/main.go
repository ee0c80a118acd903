// Command minimal trains the smallest GAN: the generator scale·noise + shift
// learns a normal distribution with mean 1 and deviation 0.5.
package main

import (
	"fmt"
	"log"
	"math/rand/v2"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/optim"
)

const batch, steps = 256, 3000

func main() {
	g := G.NewGraph()
	weight := func(name string, value float64) *G.Node {
		return G.NewScalar(g, G.Float64, G.WithName(name), G.WithValue(value))
	}
	scale, shift := weight("scale", 1), weight("shift", 0)
	a, b, c := weight("a", 0), weight("b", 0), weight("c", 0)
	data := G.NewVector(g, G.Float64, G.WithName("data"), G.WithShape(batch))
	noise := G.NewVector(g, G.Float64, G.WithName("noise"), G.WithShape(batch))

	// The discriminator's logit is (a·x + b)·x + c, and the loss is log D(data) + log(1 − D(fake)).
	line := func(slope, x, offset *G.Node) *G.Node {
		return G.Must(G.Add(G.Must(G.HadamardProd(slope, x)), offset))
	}
	logit := func(x *G.Node) *G.Node { return line(line(a, x, b), x, c) }
	onData := G.Must(G.Softplus(G.Must(G.Neg(logit(data)))))
	onFake := G.Must(G.Softplus(logit(line(scale, noise, shift))))
	loss := G.Must(G.Neg(G.Must(G.Mean(G.Must(G.Add(onData, onFake))))))

	rng := rand.New(rand.NewPCG(1, 1))
	normal := func(mean, deviation float64) tensor.Tensor {
		values := make([]float64, batch)
		for i := range values {
			values[i] = mean + deviation*rng.NormFloat64()
		}
		return tensor.New(tensor.WithBacking(values))
	}
	batches := adversarial.Feed(G.Nodes{data, noise}, func(step, slot int) ([]tensor.Tensor, error) {
		return []tensor.Tensor{normal(1, 0.5), normal(0, 1)}, nil
	})

	stepper, err := adversarial.New(loss, G.Nodes{scale, shift}, G.Nodes{a, b, c}, batches, &adversarial.Settings{
		Optimizer: optim.Settings{Schedule: optim.Schedule{Steps: steps}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for step := range steps {
		r, err := stepper.Step()
		if err != nil {
			log.Fatal(err)
		}
		if step%500 == 0 {
			log.Printf("step %4d: f %.3f, ‖ω‖ %.3f, λx %.3f, λy %.3f", step, r.F, r.OmegaNorm, r.LambdaX, r.LambdaY)
		}
	}
	fmt.Printf("mean %.1f, deviation %.1f\n", shift.Value().Data(), scale.Value().Data())
}
