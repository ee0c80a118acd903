package checkpoint

import (
	"math"

	"github.com/nashgan/nashgan/internal/run/metrics"
	"github.com/nashgan/nashgan/optim"
)

// certificate is an optim.Certificate without its Direction.
type certificate struct {
	Verdict      string         `json:"verdict"`
	OmegaNorm    metrics.Number `json:"omega_norm"`
	Distance     metrics.Number `json:"distance"`
	LambdaX      metrics.Number `json:"lambda_x"`
	LambdaY      metrics.Number `json:"lambda_y"`
	Gainer       string         `json:"gainer"`
	LocalMinimax bool           `json:"local_minimax"`
	MatrixFree   bool           `json:"matrix_free"`
	MissChance   metrics.Number `json:"miss_chance"`
	LambdaBounds bool           `json:"lambda_bounds,omitempty"`
}

func storeCertificate(c *optim.Certificate) *certificate {
	if c == nil || math.IsNaN(c.OmegaNorm) {
		return nil
	}
	type number = metrics.Number
	return &certificate{
		c.Verdict.String(), number(c.OmegaNorm), number(c.Distance), number(c.LambdaX), number(c.LambdaY),
		c.Gainer, c.LocalMinimax, c.MatrixFree, number(c.MissChance), c.LambdaBounds,
	}
}

func (c *certificate) restore() *optim.Certificate {
	for verdict := optim.NotCritical; c != nil && verdict <= optim.Degenerate; verdict++ {
		if verdict.String() == c.Verdict {
			return &optim.Certificate{
				Verdict: verdict, OmegaNorm: float64(c.OmegaNorm), Distance: float64(c.Distance), LambdaX: float64(c.LambdaX), LambdaY: float64(c.LambdaY),
				Gainer: c.Gainer, LocalMinimax: c.LocalMinimax, MatrixFree: c.MatrixFree, MissChance: float64(c.MissChance), LambdaBounds: c.LambdaBounds,
			}
		}
	}
	return nil
}
