package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nashgan/nashgan/internal/rng"
	"github.com/nashgan/nashgan/optim/internal/field"
	"github.com/nashgan/nashgan/optim/internal/sparse"
)

// Lemke returns a u ≥ 0 with w = q + m·u ≥ 0 and u·w = 0, by complementary pivoting on w = q + m·u + cover·t until t is 0 (Lemke, 1965).
// The entries should have about size 1, and cover must be positive where q is negative. It returns nil if the path is endless or too long.
func Lemke(status *field.Status, m *mat.Dense, q, cover []float64, noise rng.Stream) []float64 {
	// Each row gives a basic variable from the others, then its value with a perturbation that breaks ties, and then its true value.
	// The variables are numbered u, t, w, so that i and i + n + 1 are complements.
	n := len(q)
	rows, basic, others := make([][]float64, n), sparse.Range(n+1, n), sparse.Range(0, n+1)
	leaving, column, deepest := -1, n, 0.0
	for r := range rows {
		rows[r] = append(slices.Clone(m.RawRowView(r)), cover[r], q[r]+1e-9*noise.Float64(), q[r])
		if depth := rows[r][n+1] / cover[r]; depth < deepest {
			leaving, deepest = r, depth
		}
	}
	u := make([]float64, n)
	if leaving < 0 {
		return u
	}
	for step := 0; step < 100*n && leaving >= 0 && !status.Stopped(); step++ {
		row := rows[leaving]
		pivot := row[column]
		row[column] = -1
		floats.Scale(-1/pivot, row)
		for r, other := range rows {
			if weight := other[column]; r != leaving && weight != 0 {
				other[column] = 0
				floats.AddScaled(other, weight, row)
			}
		}
		if basic[leaving], others[column] = others[column], basic[leaving]; others[column] == n {
			for r, variable := range basic {
				if variable < n {
					u[variable] = max(0, rows[r][n+2])
				}
			}
			return u
		}
		column, leaving = slices.Index(others, (others[column]+n+1)%(2*n+2)), -1
		nearest := math.Inf(1)
		for r, row := range rows {
			if ratio := -row[n+1] / row[column]; row[column] < -1e-11 && ratio < nearest {
				leaving, nearest = r, ratio
			}
		}
	}
	return nil
}
