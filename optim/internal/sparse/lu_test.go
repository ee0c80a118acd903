package sparse

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func never() bool { return false }

func columnsOf(a mat.Matrix) (m Matrix) {
	_, n := a.Dims()
	for j := range n {
		m = append(m, Compress(mat.Col(nil, j, a)))
	}
	return m
}

func TestLUSolvesAsGonumDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 200 {
		n, lu := 1+rng.IntN(60), LU{Pivoting: trial%2 == 0}
		a, large := mat.NewDense(n, n, nil), Range(0, n)
		if lu.Pivoting {
			large = rng.Perm(n)
		}
		for i, j := range large {
			a.Set(i, rng.IntN(n), rng.NormFloat64())
			a.Set(rng.IntN(n), j, rng.NormFloat64())
		}
		// The second matrix has the first one's pattern.
		for range 2 {
			for i, j := range large {
				a.Set(i, j, 5+rng.Float64())
			}
			b := mat.Row(nil, 0, a)
			var want mat.VecDense
			if err := want.SolveVec(a, mat.NewVecDense(n, b)); err != nil {
				t.Fatal(err)
			}
			if lu.Analyse(columnsOf(a)); !lu.Factor(columnsOf(a), 0, never) {
				t.Fatalf("matrix %d is taken for singular", trial)
			}
			if lu.Solve(b); !floats.EqualApprox(b, want.RawVector().Data, 1e-10) {
				t.Fatalf("matrix %d: got %v, want %v", trial, b, want.RawVector().Data)
			}
		}
	}
}

func TestPivotsHaveTheSignsOfTheEigenvalues(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 100 {
		n := 1 + rng.IntN(40)
		a := mat.NewSymDense(n, nil)
		for i := range n {
			a.SetSym(i, rng.IntN(n), rng.NormFloat64())
			a.SetSym(i, i, 1+rng.NormFloat64())
		}
		var eigen mat.EigenSym
		var lu LU
		eigen.Factorize(a, false)
		lu.Analyse(columnsOf(a))
		lu.Factor(columnsOf(a), 0, never)
		if want := floats.Count(func(x float64) bool { return x > 0 }, eigen.Values(nil)); lu.Positives() != want {
			t.Fatalf("got %d positive pivots, want %d", lu.Positives(), want)
		}
	}
}

func TestAShuffledChainWithAHubDoesNotFill(t *testing.T) {
	const n = 5000
	var cliques [][]int
	nodes := rand.New(rand.NewPCG(3, 3)).Perm(n)
	for i := 2; i < n; i++ {
		cliques = append(cliques, []int{nodes[i-1], nodes[i]}, []int{nodes[0], nodes[i]})
	}
	if order, work := MinimumDegree(n, cliques); len(order) != n || order[n-1] != nodes[0] || work > 5*n {
		t.Errorf("the order of %d nodes ends with %d, and takes %v multiplications", len(order), order[len(order)-1], work)
	}
}

// coupled returns a matrix in which each of four kinds of variable meets nearly all of another kind, as sequences in a card game do.
func coupled(rng *rand.Rand, n int) *mat.Dense {
	a, kinds := mat.NewDense(n, n, nil), rng.Perm(n)
	a.Apply(func(i, j int, _ float64) float64 {
		if i == j {
			return 40 + rng.Float64()
		} else if kinds[i]%4^kinds[j]%4 == 1 && (i+j)%17 > 0 || i == j+1 && i%9 == 0 {
			return rng.NormFloat64()
		}
		return 0
	}, a)
	return a
}

func TestLUWithDenseBlocksSolvesAsGonumDoes(t *testing.T) {
	const n = 300
	rng := rand.New(rand.NewPCG(4, 4))
	for _, pivoting := range []bool{false, true} {
		a, lu := coupled(rng, n), LU{Pivoting: pivoting}
		for range 3 {
			a.Apply(func(_, _ int, x float64) float64 { return x * (1 + rng.Float64()) }, a)
			b := mat.Row(nil, 0, a)
			var want mat.VecDense
			if err := want.SolveVec(a, mat.NewVecDense(n, b)); err != nil {
				t.Fatal(err)
			}
			if lu.Analyse(columnsOf(a)); !lu.Factor(columnsOf(a), 0, never) {
				t.Fatal("the matrix is taken for singular")
			}
			if lu.Solve(b); !floats.EqualApprox(b, want.RawVector().Data, 1e-10) {
				t.Fatalf("pivoting %v: got %v, want %v", pivoting, b, want.RawVector().Data)
			}
		}
		if !pivoting && len(lu.lower.runs) == 0 {
			t.Error("the columns are too short to be taken in runs")
		}
	}
}

func TestAGraphOfHighDegreeIsOrderedByExactDegrees(t *testing.T) {
	const n = 200
	a := coupled(rand.New(rand.NewPCG(5, 5)), n)
	order, work := MinimumDegree(n, edges(columnsOf(a)))
	// Eliminate on a dense matrix that has a 1 for each neighbour.
	graph, want := mat.NewDense(n, n, nil), 0.0
	graph.Apply(func(i, j int, x float64) float64 {
		if i != j && x*x+a.At(j, i)*a.At(j, i) > 0 {
			return 1
		}
		return 0
	}, a)
	for step, pivot := range order {
		neighbours := Compress(graph.RawRowView(pivot)).At
		for _, node := range order[step:] {
			if degree := int(floats.Sum(graph.RawRowView(node))); degree < len(neighbours) {
				t.Fatalf("step %d takes a node of degree %d, though one has %d", step, len(neighbours), degree)
			}
		}
		for _, i := range neighbours {
			for _, j := range neighbours {
				graph.Set(i, j, 1)
			}
			graph.Set(i, i, 0)
			graph.Set(i, pivot, 0)
		}
		want += float64(len(neighbours) * len(neighbours))
	}
	if work != want {
		t.Errorf("the work is %v, want %v", work, want)
	}
}
