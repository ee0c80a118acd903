//go:build ignore

// This is the start of the program that listings_test.go makes of the docs' listings.
// It has the packages, the variables and the files that a fragment may take as given.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/mat"
	hd "gonum.org/v1/gonum/num/hyperdual"
	"gorgonia.org/gorgonia"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/nashgan/nashgan"
	"github.com/nashgan/nashgan/adversarial"
	"github.com/nashgan/nashgan/data"
	"github.com/nashgan/nashgan/gan"
	"github.com/nashgan/nashgan/hvp"
	"github.com/nashgan/nashgan/nn"
	"github.com/nashgan/nashgan/optim"
)

var _ = []any{gorgonia.Must, nashgan.Train, data.ReadTable, gan.Minimax, hvp.Compile}

const batch, steps, seed = 16, 10, 1

var (
	ctx = context.Background()

	game = optim.FromHyperdual(1, 1, func(x, y []hd.Number) hd.Number {
		return hd.Sub(hd.Mul(x[0], hd.Add(x[0], y[0])), hd.Mul(y[0], y[0]))
	})
	start = []float64{1, 1}

	// The listings that read these are only compiled.
	file  io.Reader
	draws *mat.Dense

	// newGAN makes these anew for each listing.
	g                                      *G.ExprGraph
	loss, real, latent, fake, mixed        *G.Node
	critic                                 func(*G.Node) *G.Node
	x, generator, generatorWeights         G.Nodes
	y, discriminator, discriminatorWeights G.Nodes
	batches, nextBatch                     adversarial.Batches
	settings                               *adversarial.Settings
	stepper                                *adversarial.Stepper
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func newGAN() {
	g = G.NewGraph()
	input := func(name string) *G.Node {
		return G.NewMatrix(g, tensor.Float32, G.WithName(name), G.WithShape(batch, 2))
	}
	net := func(name string, outputs int) *nn.MLP {
		return must(nn.NewMLP(g, name, tensor.Float32, []int{2, 4, outputs}, nn.GlorotUniform(uint64(outputs), 1)))
	}
	forger, judge := net("forger", 2), net("judge", 1)
	latent = input("latent")
	real, fake = input("real"), must(forger.Apply(latent))
	mixed, critic = must(G.Add(real, fake)), func(x *G.Node) *G.Node { return must(judge.Apply(x)) }
	loss = must(G.Mean(must(G.Sub(critic(real), critic(fake)))))
	x, y = forger.Params(), judge.Params()
	generator, generatorWeights, discriminator, discriminatorWeights = x, x, y, y
	random := rand.New(rand.NewPCG(seed, 1))
	normal := func() tensor.Tensor {
		values := make([]float32, 2*batch)
		for i := range values {
			values[i] = float32(random.NormFloat64())
		}
		return tensor.New(tensor.WithShape(batch, 2), tensor.WithBacking(values))
	}
	batches = adversarial.Feed(G.Nodes{real, latent}, func(int, int) ([]tensor.Tensor, error) { return []tensor.Tensor{normal(), normal()}, nil })
	nextBatch, stepper = batches, must(adversarial.New(loss, x, y, batches, settings))
}

// writeTables puts the tables that the docs name into the working folder.
func writeTables() {
	random, mine, orders := rand.New(rand.NewPCG(seed, 2)), "height,weight\n", "day,status,price\n"
	for i := range 300 {
		size := random.NormFloat64()
		mine += fmt.Sprintf("%.1f,%.1f\n", 170+9*size, 70+8*size+5*random.NormFloat64())
		orders += fmt.Sprintf("%02d/%02d/2024,%s,%.2f\n", 1+random.IntN(28), 1+random.IntN(12), []string{"kept", "kept", "returned"}[i%3], 50+10*size)
	}
	must(0, os.WriteFile("mine.csv", []byte(mine), 0o666))
	must(0, os.WriteFile("orders.csv", []byte(orders), 0o666))
}

var listings = map[string]func() error{}

func add(place string, listing func() error) { listings[place] = listing }

func main() {
	root := must(os.Getwd())
	for place, listing := range listings {
		must(0, os.Chdir(must(os.MkdirTemp(root, ""))))
		writeTables()
		newGAN()
		if err := listing(); err != nil {
			log.Fatalf("the listing at %s failed: %v", place, err)
		}
	}
}
