package adversarial_test

import (
	"bytes"
	"fmt"
	"log"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/optim"
)

// In f = (x − 2)·y, gradient descent-ascent spirals away from the solution. A second-order step goes to it.
func Example() {
	g := G.NewGraph()
	x := G.NewScalar(g, G.Float64, G.WithName("x"), G.WithValue(0.0))
	y := G.NewScalar(g, G.Float64, G.WithName("y"), G.WithValue(1.0))
	loss := G.Must(G.Mul(G.Must(G.Sub(x, G.NewConstant(2.0))), y))

	settings := &adversarial.Settings{Optimizer: optim.Settings{Scaler: "constant", Rate: 1}}
	stepper, err := adversarial.New(loss, G.Nodes{x}, G.Nodes{y}, nil, settings)
	if err != nil {
		log.Fatal(err)
	}
	for range 50 {
		if _, err := stepper.Step(); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("x = %.4f\n", x.Value().Data())
	// Output: x = 2.0000
}

// The smallest Wasserstein GAN: a point moves to the mean of the data, against a linear critic whose slope is clipped.
func ExampleFeed() {
	g := G.NewGraph()
	point := G.NewScalar(g, G.Float64, G.WithName("point"), G.WithValue(0.0))
	slope := G.NewScalar(g, G.Float64, G.WithName("slope"), G.WithValue(0.0))
	data := G.NewVector(g, G.Float64, G.WithName("data"), G.WithShape(3))
	loss := G.Must(G.Mul(slope, G.Must(G.Sub(G.Must(G.Mean(data)), point))))

	rows := [][]float64{{1, 2, 6}, {4, 3, 2}}
	batches := adversarial.Feed(G.Nodes{data}, func(step, slot int) ([]tensor.Tensor, error) {
		return []tensor.Tensor{tensor.New(tensor.WithBacking(rows[(step+slot)%2]))}, nil
	})
	stepper, err := adversarial.New(loss, G.Nodes{point}, G.Nodes{slope}, batches, &adversarial.Settings{
		Clip:      1,
		Optimizer: optim.Settings{Rule: "extragradient", Scaler: "constant", Rate: 0.5},
	})
	for err == nil && stepper.Steps() < 200 {
		_, err = stepper.Step()
	}
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("point = %.4f\n", point.Value().Data())
	// Output: point = 3.0000
}

// Restore also takes a run back to an earlier state.
func ExampleStepper_Restore() {
	g := G.NewGraph()
	x := G.NewScalar(g, G.Float64, G.WithName("x"), G.WithValue(1.0))
	y := G.NewScalar(g, G.Float64, G.WithName("y"), G.WithValue(1.0))
	stepper, err := adversarial.New(G.Must(G.Mul(x, y)), G.Nodes{x}, G.Nodes{y}, nil, nil)
	if err != nil {
		log.Fatal(err)
	}
	var file bytes.Buffer
	if err := stepper.Save(&file); err != nil {
		log.Fatal(err)
	}
	if _, err := stepper.Step(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d steps, x = %.3f\n", stepper.Steps(), x.Value().Data())
	if err := stepper.Restore(&file); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d steps, x = %.3f\n", stepper.Steps(), x.Value().Data())
	// Output:
	// 1 steps, x = 0.000
	// 0 steps, x = 1.000
}
