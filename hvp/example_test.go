package hvp_test

import (
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan/hvp"
)

func ExampleCompile() {
	g := gorgonia.NewGraph()
	x := gorgonia.NewScalar(g, tensor.Float64, gorgonia.WithName("x"), gorgonia.WithValue(3.0))
	y := gorgonia.NewScalar(g, tensor.Float64, gorgonia.WithName("y"), gorgonia.WithValue(2.0))
	f := gorgonia.Must(gorgonia.Mul(gorgonia.Must(gorgonia.Square(x)), y)) // x²·y

	game, err := hvp.Compile(f, gorgonia.Nodes{x}, gorgonia.Nodes{y})
	if err != nil {
		log.Fatal(err)
	}
	grad, hv := make([]float64, 2), make([]float64, 2)
	value, err := game.Grad(grad, game.Params())
	if err != nil {
		log.Fatal(err)
	}
	if err := game.HessVec(hv, []float64{1, 0}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(value, grad, hv)
	// Output: 18 [12 9] [4 6]
}

func ExampleGame_Bind() {
	g := gorgonia.NewGraph()
	w := gorgonia.NewVector(g, tensor.Float64, gorgonia.WithName("w"), gorgonia.WithShape(3), gorgonia.WithInit(gorgonia.Ones()))
	mask := gorgonia.NewVector(g, tensor.Float64, gorgonia.WithName("mask"), gorgonia.WithShape(3))
	kept := gorgonia.Must(gorgonia.HadamardProd(w, mask))

	game, err := hvp.Compile(gorgonia.Must(gorgonia.Mul(kept, kept)), gorgonia.Nodes{w}, nil)
	if err != nil {
		log.Fatal(err)
	}
	grad := make([]float64, 3)
	for _, draw := range [][]float64{{2, 0, 2}, {0, 2, 0}} {
		if err := game.Bind(mask, tensor.New(tensor.WithBacking(draw))); err != nil {
			log.Fatal(err)
		}
		if _, err := game.Grad(grad, game.Params()); err != nil {
			log.Fatal(err)
		}
		fmt.Println(grad)
	}
	// Output:
	// [8 0 8]
	// [0 8 0]
}

func ExampleFallback() {
	g := gorgonia.NewGraph()
	scores := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]float64{1, 1.5, -2})), gorgonia.WithName("scores"))
	shares := gorgonia.Must(gorgonia.Sparsemax(scores))

	_, err := hvp.CompileFunc(shares, nil)
	fmt.Println("refused without the option:", err != nil)

	sparsemax, err := hvp.CompileFunc(shares, nil, hvp.Fallback())
	if err != nil {
		log.Fatal(err)
	}
	values := make([]float64, 3)
	if err := sparsemax.Eval(values, nil); err != nil {
		log.Fatal(err)
	}
	fmt.Println(values)
	// Output:
	// refused without the option: true
	// [0.25 0.75 0]
}

func ExampleGradient() {
	g := gorgonia.NewGraph()
	x := gorgonia.NodeFromAny(g, tensor.New(tensor.WithBacking([]float64{1, 2})), gorgonia.WithName("x"))
	slope := gorgonia.Must(hvp.Gradient(gorgonia.Must(gorgonia.Cube(x)), x)) // 3x²
	curvature, err := hvp.CompileFunc(gorgonia.Must(hvp.Gradient(slope, x)), nil)
	if err != nil {
		log.Fatal(err)
	}
	values := make([]float64, 2)
	if err := curvature.Eval(values, nil); err != nil {
		log.Fatal(err)
	}
	fmt.Println(values)
	// Output: [6 12]
}
