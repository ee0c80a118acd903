package optim_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/nashgan/nashgan/optim"
)

// market is the Lagrangian f = x²/2 + y·(demand − x), on a demand that is drawn around 0.5.
type market struct{ demand float64 }

func (*market) Dims() (nx, ny int) { return 1, 1 }

func (m *market) Grad(dst, z []float64) (float64, error) {
	x, y := z[0], z[1]
	dst[0], dst[1] = x-y, m.demand-x
	return x*x/2 + y*(m.demand-x), nil
}

func (*market) HessVec(dst, v []float64) error {
	dst[0], dst[1] = v[0]-v[1], -v[0]
	return nil
}

// Draw makes the game [optim.Stochastic].
func (m *market) Draw(step, slot int) error {
	m.demand = 0.5 + 0.2*rand.New(rand.NewPCG(uint64(step), uint64(slot))).NormFloat64()
	return nil
}

func ExampleNewOptimizer() {
	const steps = 2000
	settings := &optim.Settings{SetY: optim.NonNegative(1), Schedule: optim.Schedule{Steps: steps}}
	optimizer, err := optim.NewOptimizer(new(market), []float64{0, 0}, settings)
	if err != nil {
		log.Fatal(err)
	}
	for range steps {
		if _, err := optimizer.Step(); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("supply and price: %.1f after %d steps\n", optimizer.Z(), optimizer.State().Step)
	// Output: supply and price: [0.5 0.5] after 2000 steps
}
