package optim_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"
	hd "gonum.org/v1/gonum/num/hyperdual"

	"github.com/nashgan/nashgan/optim"
	"github.com/nashgan/nashgan/optim/games"
)

// Write f once, over hyper-dual numbers, and the derivatives follow.
func ExampleSolve() {
	// f = eˣ + xy − y²
	game := optim.FromHyperdual(1, 1, func(x, y []hd.Number) hd.Number {
		return hd.Add(hd.Exp(x[0]), hd.Mul(y[0], hd.Sub(x[0], y[0])))
	})
	result, err := optim.Solve(context.Background(), game, []float64{3, 3}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %v at %.4f\n", result.Stop, result.Certificate.Verdict, result.Z)
	// Output: solved: strict Nash at [-0.8526 -0.4263]
}

// Each player's mixed strategy lies in a simplex.
func ExampleSolve_constraints() {
	game := games.NewMatrix(mat.NewDense(2, 2, []float64{3, 0, 0, 1}), 0.001)
	settings := &optim.Settings{SetX: optim.Simplex(2), SetY: optim.Simplex(2)}
	result, err := optim.Solve(context.Background(), game, []float64{0.9, 0.1, 0.9, 0.1}, settings)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.2f\n", result.Certificate.Verdict, result.Z)
	// Output: strict Nash at [0.25 0.75 0.25 0.75]
}

func ExampleSolveMany() {
	var starts [][]float64
	for i := range 100 {
		starts = append(starts, []float64{float64(i/10*2 - 9), float64(i%10*2 - 9)})
	}
	found, err := optim.SolveMany(context.Background(), func() (optim.Game, error) { return games.Toy(), nil }, starts, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, point := range found.Points {
		fmt.Printf("%.3f\n", point.Z)
	}
	// Unordered output:
	// [-12.477 -8.678]
	// [-11.427 8.004]
	// [12.395 -6.373]
}

// Gradient descent-ascent settles at the origin of this game.
func ExampleCheck() {
	certificate, err := optim.Check(games.CESP(), []float64{0, 0}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(certificate)
	// Output: not Nash: no player has a slope to follow, but y gains by a small move along [0 1]; nor is it shown to be a local minimax point (‖ω‖ = 0, λx = 4, λy = 2)
}

// Two firms share a resource, and pay the same price for it.
func ExampleSolve_conditions() {
	// The price is 10 − x − y, and a unit costs x 1 and y 4.
	cost := func(own, x, y hd.Number, unit float64) hd.Number {
		return hd.Mul(own, hd.Add(hd.Add(x, y), hd.Number{Real: unit - 10}))
	}
	game := optim.GeneralSum(
		optim.FromHyperdual(1, 1, func(x, y []hd.Number) hd.Number { return cost(x[0], x[0], y[0], 1) }),
		optim.FromHyperdual(1, 1, func(x, y []hd.Number) hd.Number { return cost(y[0], x[0], y[0], 4) }))
	resource := optim.Inequalities(1, func(dst, x, y []hd.Number) {
		dst[0] = hd.Sub(hd.Add(x[0], y[0]), hd.Number{Real: 4}) // x + y − 4 ≤ 0
	})
	result, err := optim.Solve(context.Background(), game, []float64{9, 9}, &optim.Settings{
		SetX: optim.NonNegative(1), SetY: optim.NonNegative(1), SubjectTo: []optim.Condition{resource},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.2f, at the price %.2f\n", result.Certificate.Verdict, result.Z, result.Multipliers.Shared)
	// Output: strict Nash at [3.50 0.50], at the price [1.50]
}
